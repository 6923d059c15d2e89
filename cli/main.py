"""The `fatfinger` command. A command's module is imported only when it is needed."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from .. import __version__
from ..models.errors import UsageError

# Each module has `command`: a function, or a Typer for a command with subcommands.
COMMANDS = {
    "demo": "commands.demo",
    "replay": "commands.replay",
    "watch": "commands.watch",
    "simulate": "commands.simulate",
    "publish": "commands.publish",
    "run": "commands.run",
    "topics": "commands.topics",
    "compile": "commands.compile",
    "sme-review": "commands.sme_review",
    "serve": "commands.serve",
    "accounts": "commands.accounts",
    "tokens": "commands.tokens",
    "audit": "commands.audit",
    "backup": "commands.backup",
    "restore": "commands.restore",
    "prune": "commands.prune",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fatfinger {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Flag Obvious and Catastrophic Errors in US options trades."""


def build_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [only] if only in COMMANDS else COMMANDS:
        command = import_module(f".{COMMANDS[name]}", __package__).command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    # The arrays here are small; a thread pool for them only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="fatfinger")
    except UsageError as error:
        print(f"fatfinger: {error}", file=sys.stderr)
        sys.exit(2)
