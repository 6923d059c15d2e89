"""`fatfinger replay`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ...api.config import load_config
from ...api.firm import FirmView
from ...api.judging import Judging
from ...api.quotes_needed import Period, QuotesNeeded, advice, write_periods
from ...api.review_requests import write_requests
from ...detectors.sme.settings import SmeSettings
from ...models.compiled import UNKEPT, kept
from ...models.errors import UsageError
from ..config_options import ConfigOption, ProfileOption, RuleOption
from ..display.problems import Problems
from ..display.writers import (
    AllOption,
    DbOption,
    ExplainOption,
    FormatOption,
    OutputFormat,
    open_writer,
)
from ..inputs import Inputs, reads_files
from ..tuning import leave_to_the_system, tune_for_batches

_FIRM = "Your own fills"
RequestsOption = Annotated[
    Path | None,
    typer.Option(
        "--requests",
        help="Write here a request for review of each fill of mine that is worth one.",
        metavar="FOLDER",
        rich_help_panel=_FIRM,
    ),
]
QuotesNeededOption = Annotated[
    Path | None,
    typer.Option(
        "--quotes-needed",
        help="Write, as CSV, the series and periods whose quotes were lacking.",
        metavar="FILE",
        rich_help_panel=_FIRM,
    ),
]
EveryRejectionOption = Annotated[
    bool, typer.Option("--every-rejection", help="List each rejected row, not each cause once.")
]


@reads_files
def command(
    inputs: Inputs,
    everything: AllOption = False,
    form: FormatOption = OutputFormat.TABLE,
    explain: ExplainOption = False,
    rule: RuleOption = None,
    db: DbOption = None,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    requests: RequestsOption = None,
    quotes_needed: QuotesNeededOption = None,
    every_rejection: EveryRejectionOption = False,
) -> None:
    """Judge the trades in files, merged by time, and print the alerts."""
    loaded = load_config(config, profile)
    sme = loaded.section("sme", SmeSettings)
    judging = Judging(
        loaded.engine(rule), sme, every_verdict=everything or bool(db), aftermaths=bool(db)
    )
    firm = FirmView(inputs.options.member) if inputs.options.claims_fills else None
    if requests and not firm:
        raise UsageError("--requests: say whose the fills are, with --mine, --customer or --member")
    writer, needed = open_writer(form, everything, explain, firm), QuotesNeeded()
    writer.problems = Problems(every_rejection)
    inputs.judged = inputs.in_columns = True
    tune_for_batches(live=False)
    with ExitStack() as stack:
        stack.callback(writer.problems.close)
        sink = None
        if db:
            from ..desk_sink import open_sink

            sink = stack.enter_context(open_sink(db, loaded))
        for records in judging.run(inputs):
            shown = firm.only_mine(records) if firm else records
            needed.see(shown)
            writer.write(shown)
            if sink:
                sink.write(records)
    summary = judging.summary(inputs.report)
    for warning in summary.warnings + [UNKEPT] * (not kept()):
        print(f"warning: {warning}", file=sys.stderr)
    writer.close(summary)
    _ask_for_quotes(needed.periods, quotes_needed, lacking="undetermined" in summary.findings)
    if firm and requests:
        count = len(write_requests(firm.claims, requests))
        print(f"Wrote {count:,} request{'s' * (count != 1)} to {requests}.", file=sys.stderr)
    leave_to_the_system(judging)
    raise typer.Exit(1 if summary.rejected or (sink and sink.turned_away) else 0)


def _ask_for_quotes(periods: list[Period], path: Path | None, lacking: bool) -> None:
    if path:
        write_periods(periods, path)
    if periods and (path or lacking):
        listed = f"{path} lists them" if path else "--quotes-needed FILE writes the list"
        print(f"{advice(periods)} {listed}, for a vendor's client.", file=sys.stderr)
