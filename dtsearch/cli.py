"""The `dtsearch` command: its subcommands, and how errors reach the user."""

import importlib
import os
import sys
import warnings

import typer

_MEASURING = ("analyze", "engine", "evaluate", "frontier", "match", "play", "reproduce", "solve")
_MODEL_MAKING = ("fit", "train", "tune")

app = typer.Typer(
    help="A laboratory for deciding what to think about.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)
for _name in sorted(_MEASURING + _MODEL_MAKING):
    _package = "train" if _name in _MODEL_MAKING else "dtsearch"
    _command = getattr(importlib.import_module(f"{_package}.commands.{_name}"), _name)
    # An OBF line may start with a dash.
    app.command(_name, context_settings={"ignore_unknown_options": _name == "analyze"})(_command)


def run() -> None:
    """Run the command line. Bad input ends in one line on standard error, unless DTSEARCH_TRACEBACK is set."""
    warnings.formatwarning = lambda message, *_: f"warning: {message}\n"
    try:
        app(prog_name="dtsearch")
    except (ValueError, OSError) as error:
        from dtsearch_core.errors import InputError

        if os.environ.get("DTSEARCH_TRACEBACK") or not isinstance(error, InputError | OSError):
            raise
        sys.exit(f"error: {_describe(error)}")


def _describe(error: Exception) -> str:
    return f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
