"""Describes what a program can rely on, as JSON values. `tests/pinned/interface-0.1.0.json` is a release's answer."""

import enum
import importlib
import inspect
import re

import typer.main

PACKAGES = ("agents", "dtsearch", "dtsearch_core", "dtsearch_env", "othello", "train")


def find(name):
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def arguments_of(function):
    """Each argument's name, kind and default, which is None if it has none. None for what is not a function."""
    if isinstance(function, enum.EnumType):  # whose signature is Python's, and changes with it
        return None
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [one.name, one.kind.name, None if one.default is one.empty else re.sub(r" at 0x\w+", "", repr(one.default))]
        for one in parameters
    ]


def members_of(thing):
    """The public methods, properties and fields that a class has from our own code."""
    ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return {name: arguments_of(getattr(thing, name)) for name in sorted(names)}


def commands_of(app):
    """Each subcommand's arguments, in order, and its flags."""
    commands = {}
    for name, command in typer.main.get_command(app).commands.items():
        commands[name] = {"arguments": [], "flags": {}}
        for one in command.params:
            about = {"required": one.required, "values": 0 if getattr(one, "is_flag", False) else one.nargs}
            about["default"] = None if one.default is None else str(one.default)
            if one.param_type_name == "argument":
                commands[name]["arguments"].append(about)
            else:
                commands[name]["flags"] |= dict.fromkeys(one.opts + one.secondary_opts, about)
    return commands
