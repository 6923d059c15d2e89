"""The JSON form of one event or one output record."""

import re
from typing import Any, TypeVar, get_args

import msgspec

from .errors import FieldError, Rejection, quoted
from .events import Event
from .times import EARLIEST, LATEST, Time, encode_time, parse_time
from .verdicts import Verdict

T = TypeVar("T")

MAX_LINE = 1 << 20
MAX_NESTING = 32
EVENT_TYPES: dict[str, type] = {kind.__struct_config__.tag: kind for kind in get_args(Event)}

_LOCATED = re.compile(r"(.*?)(?: - at (?:`key` in )?`\$\.?(.*)`)?", re.DOTALL)
_OWN_MESSAGE = re.compile(r"([a-z_.]+): (.*)", re.DOTALL)
_MISSING = re.compile(r"Object missing required field `(.*)`")
_UNDERSCORED = re.compile(rb'"[\d.]*_[\d._]*"')
_WHOLE_NUMBERS = {"size", "multiplier", "shares", "contracts", "transactions", "back"}
_WORDS = {"type", "side", "state", "condition", "against", "precision", "which"}
_NAMES = {"id", "order_id", "sequence", "party", "bid_party", "ask_party"}
_NAMES |= {"venue", "bid_venue", "ask_venue"}


def encode_hook(value: Any) -> Any:
    return encode_time(value)


def decode_hook(kind: type, value: Any) -> Any:
    if kind is Time:
        if type(value) is int and EARLIEST <= value < LATEST:
            return Time(value)
        return parse_time(value)
    raise TypeError(f"{kind.__name__} has no wire form")


def decoder(kind: type[T]) -> msgspec.json.Decoder[T]:
    """A JSON decoder for any struct that holds times."""
    return msgspec.json.Decoder(kind, dec_hook=decode_hook)


_encoder = msgspec.json.Encoder(enc_hook=encode_time)
encode, encode_into = _encoder.encode, _encoder.encode_into
decode_verdict = decoder(Verdict).decode
_decode_event = msgspec.json.Decoder(Event, dec_hook=decode_hook).decode
_decode_plain = msgspec.json.Decoder(float_hook=str).decode  # text keeps a number exact


def to_plain(record: Any) -> Any:
    """A record as the dicts, tuples and strings of its JSON form."""
    return msgspec.to_builtins(record, enc_hook=encode_hook)


def decode_event(line: bytes) -> Event:
    """One event, or a `FieldError` that says what is wrong with it."""
    if len(line) > MAX_LINE:
        raise FieldError("", f"the line is longer than the limit of {MAX_LINE:,} bytes")
    # Python would read "1_0" as 10; make any number field refuse it.
    if b"_" in line and _UNDERSCORED.search(line):
        _decode_checked(_UNDERSCORED.sub(lambda match: match[0].replace(b"_", b"?"), line))
    return _decode_checked(line)


def _decode_checked(line: bytes) -> Event:
    try:
        try:
            return _decode_event(line)
        except msgspec.ValidationError:
            return event_from_plain(_decode_plain(line))
    except RecursionError:
        raise FieldError("", f"nested deeper than the limit of {MAX_NESTING}") from None
    except UnicodeError:
        raise FieldError("", "the line is not UTF-8") from None
    except msgspec.DecodeError as error:
        raise FieldError("", f"not JSON ({error})") from None


def event_from_plain(fields: Any) -> Event:
    """An event from a dict, forgiving what has one meaning: a numeric id, "size": "10"."""
    if not isinstance(fields, dict):
        raise FieldError("", "an event must be a JSON object")
    fields = _tidy(fields, "", 0)
    kind = fields.get("type")
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        cause = "is missing" if kind is None else f"{quoted(kind)} is not a known event type"
        raise FieldError("type", cause)
    try:
        return msgspec.convert(fields, EVENT_TYPES[kind], dec_hook=decode_hook)
    except msgspec.ValidationError as error:
        raise field_error(error) from None


def _tidy(value: Any, key: str, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise RecursionError
    if isinstance(value, dict):
        return {k: _tidy(v, k, depth + 1) for k, v in value.items() if v is not None}
    if isinstance(value, list):
        return [_tidy(item, key, depth + 1) for item in value]
    if key in _NAMES and type(value) is int:
        return str(value)
    if isinstance(value, str):
        if key in _WHOLE_NUMBERS and (match := re.fullmatch(r"\s*(-?\d{1,18})(\.0*)?\s*", value)):
            return int(match[1])
        if key in _WORDS:
            return value.strip().lower()
    return value


def field_error(error: msgspec.ValidationError) -> FieldError:
    """msgspec's message, split into the field and a reason in plain words."""
    located = _LOCATED.fullmatch(str(error))
    assert located
    reason, path = located[1], located[2] or ""
    leaf = ""
    if missing := _MISSING.fullmatch(reason):
        leaf, reason = missing[1], "is missing"
    elif own := _OWN_MESSAGE.fullmatch(reason):
        leaf, reason = own.groups()
    else:
        reason = reason.replace("Invalid enum value", "cannot be").replace("`", "")
        reason = reason.replace("Invalid decimal string", "is not a number")
        reason = reason[:1].lower() + reason[1:200]
    return FieldError(".".join(part for part in (path, leaf) if part), reason)


def rejection(place: str, error: FieldError, line: bytes = b"") -> Rejection:
    if error.field == "type":
        code = "unknown_type"
    else:
        code = "invalid" if error.field else "too_large" if len(line) > MAX_LINE else "malformed"
    return Rejection(place, error.field, error.reason, code, line[:200].decode(errors="replace"))
