"""The `dtsearch` command: its subcommands, and how errors reach the user."""

import functools
import importlib
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from dtsearch_core.errors import InputError
from dtsearch_core.hiding import HiddenPackageError, require

_MEASURING = ("analyze", "benchmark", "engine", "evaluate", "frontier", "match", "play", "reproduce", "solve", "width")
_MODEL_MAKING = ("fit", "train", "tune")

app = typer.Typer(
    help="A laboratory for deciding what to think about.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)


def _register(name: str) -> None:
    """A subcommand whose package is hidden is still listed, and says why it cannot run."""
    package = "dtsearch"
    if name in _MODEL_MAKING:
        try:
            require(package := "train")
            importlib.import_module(package)
        except HiddenPackageError as error:
            anything = {"ignore_unknown_options": True, "allow_extra_args": True}
            app.command(name, help=f"Not available: {error}.", context_settings=anything)(_raising(error))
            return
    command = getattr(importlib.import_module(f"{package}.commands.{name}"), name)

    @functools.wraps(command)
    def checked(**arguments: Any) -> None:
        require("othello", *() if name == "solve" else ("agents",))
        command(**arguments)

    # An OBF line may start with a dash.
    app.command(name, context_settings={"ignore_unknown_options": name == "analyze"})(checked)


def _raising(error: Exception) -> Callable[[], None]:
    def command() -> None:
        raise error

    return command


for _name in sorted(_MEASURING + _MODEL_MAKING):
    _register(_name)


def run() -> None:
    """Run the command line. Bad input ends in one line on standard error, unless DTSEARCH_TRACEBACK is set."""
    warnings.formatwarning = lambda message, *_: f"warning: {message}\n"
    try:
        app(prog_name="dtsearch")
    except (ValueError, OSError) as error:
        if os.environ.get("DTSEARCH_TRACEBACK") or not isinstance(error, InputError | OSError):
            raise
        sys.exit(f"error: {_describe(error)}")


def _describe(error: Exception) -> str:
    return f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
