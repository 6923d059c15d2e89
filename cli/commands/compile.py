"""`fatfinger compile`."""

import sys
from importlib import import_module

import typer

from ...models.compiled import UNKEPT, compile_all

_WITH_LOOPS = ("detectors.engine", "feeds.vendors.databento.dbn", "feeds.tape", "streams.records")


def command() -> None:
    """Compile the inner loops now, so that the first large run need not."""
    for name in _WITH_LOOPS:
        import_module(f"...{name}", __package__)
    if not compile_all():
        print(f"fatfinger: {UNKEPT}", file=sys.stderr)
        raise typer.Exit(2)
