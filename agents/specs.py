"""Specs: the strings that name an agent in `agents.make` and in every command."""

import difflib
import functools
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from agents.alphabeta import AlphaBeta
from agents.base.player import Player
from agents.base.user_code import load_module
from agents.baselines import RandomComputations, StopAtOnce
from agents.best_first import BestFirstMinimax
from agents.gtp import GtpEngine
from agents.learned import Learned
from agents.meta_player import MetaPlayer, playing_env
from agents.mgss2 import MGSS, MGSS2
from agents.mgssx import MGSSX
from agents.random_move import RandomMove
from agents.saved import load_sb3
from agents.uct import UCT
from dtsearch_core.errors import InputError

BUILT_IN: dict[str, Callable[..., Any]] = {
    "alphabeta": AlphaBeta,
    "bestfirst": BestFirstMinimax,
    "gtp": GtpEngine,
    "learned": Learned,
    "mgss": MGSS,
    "mgss2": MGSS2,
    "mgssx": MGSSX,
    "random": RandomComputations,
    "random-move": RandomMove,
    "stop": StopAtOnce,
    "uct": UCT,
}
MAX_SPEC_LENGTH = 4096
_USER_SPEC = re.compile(r"(?P<module>.+?\.py|[A-Za-z_][\w.]*):(?P<name>[A-Za-z_]\w*)(?::(?P<options>.*))?")
_MODEL_SPEC = re.compile(r"(?P<path>.+?\.(?P<suffix>npz|zip))(?::(?P<options>.*))?", re.IGNORECASE)
_WORDS = {"true": True, "false": False}


def make(spec: str, env: Any = None) -> Any:
    """Make the meta-policy or player that a spec names.

    A spec is a built-in name with options, as in `mgss2:cost=0.01` or `alphabeta:depth=6,ordering=none`, a saved
    model's path, or your own class, as in `my_module:MyPolicy` or `my_file.py:MyPolicy:width=3`. With `env`, an
    agent that takes an `env` argument gets it, and reads that environment's observation layout.
    """
    return _make(spec, lambda factory: env)[0]


def make_player(spec: str) -> Player:
    """As `make`, but a meta-policy that cannot play by itself comes inside a `MetaPlayer`.

    If its class takes `env`, it gets the player's environment, which has the class's `env_options`.
    """
    agent, env = _make(spec, _env_for_playing)
    if isinstance(agent, Player):
        return agent
    # An instance with options that its class lacks needs another environment than it was given.
    fits = env is not None and "env_options" not in getattr(agent, "__dict__", ())
    return MetaPlayer.on(env, agent) if fits else MetaPlayer(agent)


def _env_for_playing(factory: Any) -> Any:
    if not isinstance(factory, type) or hasattr(factory, "choose") or not hasattr(factory, "predict"):
        return None
    options = getattr(factory, "env_options", {})
    return playing_env(options) if isinstance(options, dict) else None


def _make(spec: str, env_for: Callable[[Any], Any]) -> tuple[Any, Any]:
    """The agent, and the environment that `env_for` chose for its class."""
    spec = os.fspath(spec) if isinstance(spec, os.PathLike) else spec
    if not isinstance(spec, str) or len(spec) > MAX_SPEC_LENGTH:
        raise InputError(f"a spec must be a string of at most {MAX_SPEC_LENGTH:,} characters, such as 'mgss2'")
    try:
        factory, options = _resolve(spec.strip())
        agent = _construct(factory, options, env := env_for(factory))
    except InputError as error:
        raise type(error)(f"spec {spec!r}: {error}") from error.__cause__
    if not (hasattr(agent, "predict") or hasattr(agent, "choose")):
        raise InputError(f"spec {spec!r}: expected an object with `predict` or `choose`, found {type(agent).__name__}")
    return agent, env


def as_specs(specs: Any) -> list[str]:
    """One spec or several, as a list. A model's path may be a `Path`."""
    several = isinstance(specs, Iterable) and not isinstance(specs, str | bytes)
    listed = [os.fspath(spec) if isinstance(spec, os.PathLike) else spec for spec in (specs if several else [specs])]
    for spec in listed:
        if not isinstance(spec, str):
            raise InputError(f"a spec must be a string, such as 'mgss2', got {type(spec).__name__}")
    return listed


def file_digests(specs: Iterable[str]) -> dict[str, dict[str, str]]:
    """A run's setting that changes with the models and scripts that its specs name, so that it cannot resume stale."""
    paths = sorted({os.path.expanduser(path) for spec in as_specs(specs) for path in _files_named(spec.strip())})
    digests = {path: hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16] for path in paths if os.path.isfile(path)}
    return {"files": digests} if digests else {}


def _files_named(spec: str) -> list[str]:
    name, _, options = spec.partition(":")
    if name in BUILT_IN:
        return [] if name == "gtp" else _values_of(options)
    if user := _USER_SPEC.fullmatch(spec):
        return [user["module"].removesuffix(".py") + ".py"]
    return [saved["path"], *_values_of(saved["options"] or "")] if (saved := _MODEL_SPEC.fullmatch(spec)) else []


def _values_of(options: str) -> list[str]:
    return [part.partition("=")[2].strip() for part in options.split(",")]


def _resolve(spec: str) -> tuple[Callable[..., Any], dict[str, Any]]:
    name, _, options = spec.partition(":")
    if name in BUILT_IN:
        return BUILT_IN[name], {"command": options} if name == "gtp" else parse_options(options)
    if user := _USER_SPEC.fullmatch(spec):
        factory = getattr(load_module(user["module"]), user["name"], None)
        if not callable(factory):
            raise InputError(f"{user['module']} has no class or function named {user['name']}")
        return factory, parse_options(user["options"] or "")
    if saved := _MODEL_SPEC.fullmatch(spec):
        if not os.path.isfile(path := os.path.expanduser(saved["path"])):
            raise InputError(f"there is no file {saved['path']}")
        factory = functools.partial(Learned if saved["suffix"].lower() == "npz" else load_sb3, path)
        return factory, parse_options(saved["options"] or "")
    if os.path.isfile(inside := os.path.join(spec, "model.npz")):
        raise InputError(f"that is a run's folder; its model is {inside}")
    close = difflib.get_close_matches(name.lower(), BUILT_IN, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise InputError(
        f"unknown agent; {hint}the built-in ones are {', '.join(BUILT_IN)}, and your own is my_module:MyPolicy "
        "or a model's .npz or .zip file"
    )


def parse_options(text: str) -> dict[str, Any]:
    """Read `name=value,...`, where a value is a whole number, a number, true, false or else text."""
    options: dict[str, Any] = {}
    for part in filter(str.strip, text.split(",")):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not (equals and name.isidentifier() and value):
            raise InputError(f"expected an option as name=value, got {part.strip()!r}")
        if name in options:
            raise InputError(f"option {name!r} is given twice")
        options[name] = _parse_value(value)
    return options


def _parse_value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _construct(factory: Callable[..., Any], options: dict[str, Any], env: Any) -> Any:
    try:
        signature = inspect.signature(factory)
    except ValueError as error:
        raise InputError(f"{factory!r} cannot be made from a spec") from error
    known = [name for name in signature.parameters if name != "env"]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for name in sorted(options.keys() - known):
            raise InputError(f"unknown option {name!r}; it takes {', '.join(known) or 'none'}")
    if env is not None and "env" in signature.parameters:
        options = options | {"env": env}
    try:
        signature.bind(**options)
    except TypeError as error:
        raise InputError(str(error)) from None
    return factory(**options)
