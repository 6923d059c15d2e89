"""The fields of a user's own table, and the column names that usually hold them."""

import re

# The names after a bar are vaguer, and count only when none before it is present.
_NAMES = {
    "time": "trade_time trade_timestamp trade_datetime exec_time execution_time executed_at "
    "fill_time transact_time | ts timestamp datetime event_time time time_et time_utc "
    "timestamp_utc | quote_time quote_timestamp quote_datetime",
    "date": "trade_date exec_date execution_date | date day quote_date",
    "timezone": "timezone | tz",
    "series": "series osi osi_symbol occ_symbol option_symbol contract_symbol option_ticker "
    "| contract option",
    "root": "root option_root | symbol ticker instrument | underlying underlying_symbol",
    "expiry": "expiry expiration expiration_date expiry_date exp_date expires exp maturity",
    "right": "right option_type put_call call_put put_or_call cp pc cp_flag | type",
    "strike": "strike strike_price strike_px",
    "price": "trade_price exec_price execution_price fill_price fill_px last_px | price px",
    "size": "trade_size exec_qty fill_qty filled_qty last_qty | size qty quantity contracts "
    "| volume",
    "bid": "nbb best_bid nbbo_bid | bid bid_price bid_px",
    "ask": "nbo best_ask best_offer nbbo_ask | ask ask_price ask_px offer offer_price",
    "venue": "venue exchange exch last_mkt",
    "bid_venue": "bid_venue bid_exchange",
    "ask_venue": "ask_venue ask_exchange offer_exchange",
    "condition": "condition conditions trade_condition sale_condition cond",
    "status": "trade_status | exec_status | fill_status | status",
    "cancelled": "cancelled | canceled | is_cancelled | is_canceled | busted | is_busted",
    "id": "trade_id | exec_id execution_id fill_id | id",
    "sequence": "sequence sequence_number seq seq_num",
    "event": "event event_type record_type | type",
    "multiplier": "multiplier",
    "opening": "opening",
    "order_time": "order_time order_ts order_timestamp",
    "buyer": "buyer buyer_id",
    "buyer_customer": "buyer_customer",
    "buyer_limit": "buyer_limit",
    "seller": "seller seller_id",
    "seller_customer": "seller_customer",
    "seller_limit": "seller_limit",
}


def plain_name(name: str) -> str:
    """ "Trade Price ($)" and "trade_price" are one name."""
    return re.sub(r"[\W_]", "", name.lower())


FIELDS = {
    field: [[plain_name(name) for name in rank.split()] for rank in names.split("|")]
    for field, names in _NAMES.items()
}
