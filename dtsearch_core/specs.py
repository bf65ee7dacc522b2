"""The grammar that the specs of agents and of games share: a name or a user's class, and then options."""

import difflib
import inspect
import os
import re
from collections.abc import Callable, Iterable
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_core.user_code import load_module

MAX_SPEC_LENGTH = 4096
USER_SPEC = re.compile(r"(?P<module>.+?\.py|[A-Za-z_][\w.]*):(?P<name>[A-Za-z_]\w*)(?::(?P<options>.*))?")
_WORDS = {"true": True, "false": False}


def check_spec(spec: Any, example: str) -> str:
    spec = os.fspath(spec) if isinstance(spec, os.PathLike) else spec
    if not isinstance(spec, str) or len(spec) > MAX_SPEC_LENGTH:
        raise InputError(f"a spec must be a string of at most {MAX_SPEC_LENGTH:,} characters, such as {example!r}")
    return spec.strip()


def suggest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f"did you mean {close[0]!r}? " if close else ""


def user_factory(spec: str) -> tuple[Callable[..., Any], dict[str, Any]] | None:
    """The class or function that a spec such as `my_file.py:Mine:width=3` names, and its options."""
    if not (user := USER_SPEC.fullmatch(spec)):
        return None
    factory = getattr(load_module(user["module"]), user["name"], None)
    if not callable(factory):
        raise InputError(f"{user['module']} has no class or function named {user['name']}")
    return factory, parse_options(user["options"] or "")


def user_object(text: Any) -> Any:
    """What a text such as `my_file.py:depths` names. None for anything else."""
    if not (isinstance(text, str) and (user := USER_SPEC.fullmatch(text.strip()))) or user["options"]:
        return None
    if (found := getattr(load_module(user["module"]), user["name"], None)) is None:
        raise InputError(f"{user['module']} has nothing named {user['name']}")
    return found


def parse_options(text: str) -> dict[str, Any]:
    """Read `name=value,...`, where a value is a whole number, a number, true, false or else text."""
    options: dict[str, Any] = {}
    for part in filter(str.strip, text.split(",")):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not (equals and name.isidentifier() and value):
            raise InputError(f"expected an option as name=value, got {part.strip()!r}")
        if name in options:
            raise InputError(f"option {name!r} is given twice")
        options[name] = parse_value(value)
    return options


def parse_value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def construct(factory: Callable[..., Any], options: dict[str, Any], **context: Any) -> Any:
    """Call `factory` with a spec's options, and with those of `context` that it names and that are not None."""
    try:
        signature = inspect.signature(factory)
    except ValueError as error:
        raise InputError(f"{factory!r} cannot be made from a spec") from error
    known = [name for name in signature.parameters if name not in context]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for name in sorted(options.keys() - known):
            raise InputError(f"unknown option {name!r}; it takes {', '.join(known) or 'none'}")
    options = options | {
        name: value for name, value in context.items() if value is not None and name in signature.parameters
    }
    try:
        signature.bind(**options)
    except TypeError as error:
        raise InputError(str(error)) from None
    return factory(**options)
