"""Results to standard output, in one of three formats; messages to standard error."""

import csv
import io
import sys
import time
from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from typing import Annotated, Any

import typer

from ...api.firm import FirmView
from ...models import wire
from ...models.errors import Rejection, Unapplied
from ...models.verdicts import Verdict
from . import terminal
from .claims import CLAIM_COLUMNS, claim_cells, claim_record, firm_lines
from .problems import Problems
from .verdict_csv import COLUMNS, csv_row, without_idle_column

_WORTH_WRITING = 1 << 17  # bytes


class OutputFormat(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"


FormatOption = Annotated[
    OutputFormat,
    typer.Option("--format", help="table and csv give final verdicts; jsonl every revision."),
]
AllOption = Annotated[bool, typer.Option("--all", help="Every trade's verdict, not only alerts.")]
ExplainOption = Annotated[
    bool, typer.Option("--explain", help="Follow the table with each verdict's reasoning.")
]
DbOption = Annotated[
    str | None, typer.Option("--db", help="Also store every verdict in this desk database (URL).")
]


def record_type(record: Any) -> str:
    return record.__struct_config__.tag


class Writer:
    """Takes any record. It prints verdicts, SME state changes and what was wrong with the input."""

    def __init__(self, everything: bool, firm: FirmView | None = None) -> None:
        """With a `firm`, its claims are shown too."""
        self.everything = everything
        self.firm = firm
        self.problems = Problems()

    def write(self, records: Iterable[Any]) -> None:
        for record in records:
            if isinstance(record, Verdict):
                self._verdict(record)
            elif isinstance(record, Rejection | Unapplied):
                self._message(record)
            elif record_type(record) == "sme":
                self._sme(record)

    def close(self, summary: Any = None) -> None:
        """`summary` is a struct for JSON Lines whose `str` is for people."""
        self.problems.close()
        if summary is not None:
            print(summary, file=sys.stderr)

    def _verdict(self, verdict: Verdict) -> None:
        """Each format decides what to do with a revision."""

    def _sme(self, change: Any) -> None:
        print(change, file=sys.stderr)

    def _message(self, problem: Rejection | Unapplied) -> None:
        self.problems.report(problem)


class _JsonLines(Writer):
    def __init__(self, everything: bool, firm: FirmView | None) -> None:
        super().__init__(everything, firm)
        self._lines = bytearray()

    def write(self, records: Iterable[Any]) -> None:
        super().write(records)
        self._flush()  # a live pipe's reader is waiting

    def close(self, summary: Any = None) -> None:
        self.problems.close()
        for claim in self.firm.claims if self.firm else ():
            self._line(claim_record(claim))
        if summary is not None:
            self._line(summary)
        self._flush()

    def _verdict(self, verdict: Verdict) -> None:
        if self.everything or verdict.is_alert:
            self._line(verdict)

    def _sme(self, change: Any) -> None:
        self._line(change)

    def _line(self, record: Any) -> None:
        wire.encode_into(record, self._lines, -1)
        self._lines += b"\n"
        if len(self._lines) >= _WORTH_WRITING:
            self._flush()

    def _flush(self) -> None:
        lines, self._lines = self._lines, bytearray()
        sys.stdout.buffer.write(lines)
        sys.stdout.buffer.flush()


class _FinalVerdicts(Writer):
    """Holds a row for each trade to be shown until the end, when no revision can follow."""

    def __init__(self, everything: bool, firm: FirmView | None) -> None:
        super().__init__(everything, firm)
        self._rows: dict[tuple[date, str], tuple[int, str, Any]] = {}

    def _verdict(self, verdict: Verdict) -> None:
        key = (verdict.day, verdict.id)
        if self.everything or verdict.flagged:
            self._rows[key] = (verdict.ts, verdict.id, self._row(verdict))
        else:
            self._rows.pop(key, None)

    def _row(self, verdict: Verdict) -> Any:
        return verdict

    def _in_order(self) -> list[Any]:
        return [row for _, _, row in sorted(self._rows.values())]


class _Csv(_FinalVerdicts):
    def _row(self, verdict: Verdict) -> Any:
        return csv_row(verdict) + (claim_cells(self.firm.claim(verdict)) if self.firm else [])

    def close(self, summary: Any = None) -> None:
        text = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
        rows = [COLUMNS + (CLAIM_COLUMNS if self.firm else ()), *self._in_order()]
        csv.writer(text).writerows(rows if self.firm else without_idle_column(rows))
        text.detach().flush()
        super().close(summary)


class _Table(_FinalVerdicts):
    def __init__(self, everything: bool, explain: bool, firm: FirmView | None) -> None:
        super().__init__(everything, firm)
        self._explain = explain
        self._changes: list[Any] = []

    def _row(self, verdict: Verdict) -> Any:
        claim = self.firm.claim(verdict) if self.firm else None
        return terminal.row_of(verdict, claim), verdict if self._explain else None

    def _sme(self, change: Any) -> None:
        self._changes.append(change)

    def close(self, summary: Any = None) -> None:
        self.problems.close()
        console, rows = terminal.make_console(), self._in_order()
        terminal.print_rows(console, [row for row, _ in rows])
        for verdict in (verdict for _, verdict in rows if verdict):
            console.line()
            terminal.print_explanation(console, verdict)
        if rows:
            console.line()
        for line in firm_lines(self.firm, time.time_ns()) if self.firm else ():
            console.print(line, soft_wrap=True)
        for line in filter(None, (*self._changes, summary)):
            console.print(str(line))


def open_writer(
    form: OutputFormat, everything: bool, explain: bool = False, firm: FirmView | None = None
) -> Writer:
    if form == OutputFormat.TABLE:
        return _Table(everything, explain, firm)
    return _Csv(everything, firm) if form == OutputFormat.CSV else _JsonLines(everything, firm)
