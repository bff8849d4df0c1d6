"""The commands put together, and what becomes of their errors."""

import errno
import logging
import os
import signal
import sys
import threading
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from augshuffle.cli import output
from augshuffle.cli.commands import COMMANDS
from augshuffle.cli.single_use import SingleUseFlags
from augshuffle.cli.startup import cut_fixed_costs
from augshuffle.errors import AugshuffleError, InputError

DEBUG_VARIABLE = "AUGSHUFFLE_DEBUG"
_BAD_PATH = {
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EACCES,
    errno.EROFS,
    errno.ENAMETOOLONG,
    errno.ELOOP,
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in COMMANDS:
    app.command(cls=SingleUseFlags)(command)


def _show_version(asked: bool) -> None:
    if asked:
        output.say(f"augshuffle {metadata.version('augshuffle')}")
        raise typer.Exit


@app.callback()
def _augshuffle(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Differentially private statistics from encrypted telemetry.

    A collector makes a task (init), and a shuffler accepts it (approve). Clients encrypt their
    values (encrypt, or a client library and serve). The shuffler adds noise (shuffle). The
    collector decrypts (collect), and anyone may read the answers (query, report).

    New here? Start with docs/tutorial.md. docs/glossary.md explains the words.
    """


def main() -> NoReturn:
    cut_fixed_costs(sys.argv)
    debugging = bool(os.environ.get(DEBUG_VARIABLE))
    # Beam logs a traceback for each error that it also raises, and its threads print their own.
    logging.basicConfig(handlers=None if debugging else [logging.NullHandler()], force=True)
    threading.excepthook = lambda failure: logging.error("", exc_info=failure.exc_value)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up like Ctrl-C
    try:
        app(prog_name="augshuffle")
    except Exception as error:
        if debugging:
            raise
        sys.exit(_explain(error))
    sys.exit(0)


def _explain(error: Exception) -> int:
    if isinstance(error, AugshuffleError):
        output.error(error.cause, error.hint)
        return 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError) and error.strerror:
        cause = f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
        if error.errno in _BAD_PATH:
            output.error(cause, "Check the path and its permissions.")
            return 2
        output.error(cause, "Nothing is lost. Fix that, and run the command again.")
        return 1
    output.error(
        f"Unexpected {type(error).__name__}: {error}", f"Set {DEBUG_VARIABLE}=1 for a traceback."
    )
    return 1
