"""Specs: the strings that name an agent in `agents.make` and in every command."""

import functools
import hashlib
import inspect
import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from agents.alphabeta import AlphaBeta
from agents.base.player import Player
from agents.baselines import RandomComputations, StopAtOnce
from agents.best_first import BestFirstMinimax
from agents.episodes import FunctionPolicy
from agents.gumbel import Gumbel
from agents.learned import Learned
from agents.learned_search import LearnedSearch
from agents.meta_player import MetaPlayer, playing_env
from agents.mgss2 import MGSS, MGSS2
from agents.mgssx import MGSSX
from agents.move_filter import MoveFilter
from agents.optimal import Optimal
from agents.random_move import RandomMove
from agents.saved import load_sb3
from agents.tree_network.network import is_network_file
from agents.uct import UCT
from dtsearch_core.errors import InputError, check_number
from dtsearch_core.specs import USER_SPEC, check_spec, construct, parse_options, suggest, user_factory
from dtsearch_env import make_game
from dtsearch_env.core.settings import read_setting


def _gtp_engine(command: str, game: Any = None) -> Any:
    from agents.gtp import GtpEngine  # it needs our `othello`, which a user's module of that name may hide

    return GtpEngine(command, game=game)


BUILT_IN: dict[str, Callable[..., Any]] = {
    "alphabeta": AlphaBeta,
    "bestfirst": BestFirstMinimax,
    "filter": MoveFilter,
    "gtp": _gtp_engine,
    "gumbel": Gumbel,
    "learned": Learned,
    "learned-search": LearnedSearch,
    "mgss": MGSS,
    "mgss2": MGSS2,
    "mgssx": MGSSX,
    "optimal": Optimal,
    "random": RandomComputations,
    "random-move": RandomMove,
    "stop": StopAtOnce,
    "uct": UCT,
}
_MODEL_SPEC = re.compile(r"(?P<path>.+?\.(?P<suffix>npz|zip))(?::(?P<options>.*))?", re.IGNORECASE)


def make(spec: Any, env: Any = None, game: Any = None) -> Any:
    """Make the meta-policy or player that a spec names.

    Args:
        spec: a built-in name with options, as in `mgss2:cost=0.01` or `alphabeta:depth=6,ordering=none`; a saved
            model's path; or your own class, as in `my_module:MyPolicy` or `my_file.py:MyPolicy:width=3`. In place of a
            spec, a class is made in the same way, an agent is returned as it is, and a function of the observation
            becomes a meta-policy.
        env: given to an agent that takes `env`, which then reads that environment's observations and settings.
        game: a `Game` or its spec, given to an agent that takes `game`. By default it is the environment's, or Othello.

    >>> make("alphabeta:depth=1").choose("f5").nodes
    3
    """
    return _make(spec, lambda factory, game: env, _game_of(env) if game is None else game)[0]


def make_player(spec: Any, game: Any = None) -> Player:
    """As `make`, for a `spec` and a `game`, but the result always has `choose`.

    A meta-policy that cannot play by itself comes inside a `MetaPlayer`. If its class takes `env`, it gets the player's
    environment, which has the class's `env_options`.
    """
    game = None if game is None else make_game(game)
    agent, env = _make(spec, _env_for_playing, game)
    if isinstance(agent, Player):
        return agent
    # An instance with options that its class lacks needs another environment than it was given.
    fits = env is not None and "env_options" not in getattr(agent, "__dict__", ())
    return MetaPlayer.on(env, agent) if fits else MetaPlayer(agent, **({} if game is None else {"game": game}))


def _game_of(env: Any) -> Any:
    try:
        return read_setting(env, "game")
    except InputError:  # a user's agent may be made for any environment
        return None


def _env_for_playing(factory: Any, game: Any) -> Any:
    if not isinstance(factory, type) or hasattr(factory, "choose") or not hasattr(factory, "predict"):
        return None
    options = getattr(factory, "env_options", {})
    return playing_env(options | ({} if game is None else {"game": game})) if isinstance(options, dict) else None


def _make(spec: Any, env_for: Callable[[Any, Any], Any], game: Any) -> tuple[Any, Any]:
    """The agent, and the environment that `env_for` chose for its class."""
    game = None if game is None else make_game(game)
    if is_agent(spec):
        return spec, None
    given, spec = spec, getattr(spec, "__name__", "") if callable(spec) else check_spec(spec, "mgss2")
    try:
        factory, options = (given, {}) if callable(given) else _resolve(spec)
        if (factory is given and not isinstance(factory, type)) or _takes_an_observation(factory, options):
            return FunctionPolicy(functools.partial(factory, **options) if options else factory), None
        env = env_for(factory, game)
        agent = construct(factory, options, env=env, game=game)
    except InputError as error:
        raise type(error)(f"spec {spec!r}: {error}") from error.__cause__
    if not (hasattr(agent, "predict") or hasattr(agent, "choose")):
        raise InputError(f"spec {spec!r}: expected an object with `predict` or `choose`, found {type(agent).__name__}")
    return agent, env


def is_agent(thing: Any) -> bool:
    """Whether it is a meta-policy or a player that is already made."""
    return not isinstance(thing, type) and (hasattr(thing, "predict") or hasattr(thing, "choose"))


def is_built_in(spec: str) -> bool:
    """Whether a spec names one of our agents, or a model from `dtsearch train`."""
    saved = _MODEL_SPEC.fullmatch(spec := spec.strip())
    return spec.partition(":")[0] in BUILT_IN or bool(saved and saved["suffix"].lower() == "npz")


def _takes_an_observation(factory: Any, options: dict[str, Any]) -> bool:
    """A function that a spec names makes the agent, unless it needs a first argument that no option gives."""
    first = next(iter(inspect.signature(factory).parameters.values()), None) if inspect.isfunction(factory) else None
    is_needed = first is not None and first.default is first.empty and first.kind <= first.POSITIONAL_OR_KEYWORD
    return is_needed and first.name not in (*options, "env", "game")  # type: ignore[union-attr]


def as_specs(specs: Any) -> list[str]:
    """One spec or several, as a list. A model's path may be a `Path`."""
    several = isinstance(specs, Iterable) and not isinstance(specs, str | bytes)
    listed = [os.fspath(spec) if isinstance(spec, os.PathLike) else spec for spec in (specs if several else [specs])]
    for spec in listed:
        if not isinstance(spec, str):
            raise InputError(f"a spec must be a string, such as 'mgss2', got {type(spec).__name__}")
    return listed


def with_options(spec: Any, **options: float) -> str:
    """A spec with more options."""
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"{', '.join(options)} can be given with a spec, but not with an agent that is already made")
    spec = check_spec(spec, "mgss2").rstrip(":,")
    separator = "," if re.search(r":\s*\w+\s*=", spec) else ":"
    return (
        spec
        + separator
        + ",".join(f"{name}={check_number(name, value, 0, math.inf)!r}" for name, value in options.items())
    )


def file_digests(specs: Iterable[str]) -> dict[str, dict[str, str]]:
    """A run's setting that changes with the models and scripts that its specs name, so that it cannot resume stale."""
    digests = digest_files(path for spec in as_specs(specs) for path in files_named(spec.strip()))
    return {"files": digests} if digests else {}


def digest_files(paths: Iterable[str]) -> dict[str, str]:
    """A digest for each of these that is a file."""
    files = filter(os.path.isfile, sorted(set(map(os.path.expanduser, paths))))
    return {path: hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16] for path in files}


def files_named(spec: str) -> list[str]:
    """What may be the paths of a spec's models and scripts."""
    name, _, options = spec.partition(":")
    if name in BUILT_IN:
        return [] if name == "gtp" else _values_of(options)
    if not _names_a_model(spec) and (user := USER_SPEC.fullmatch(spec)):
        return [user["module"].removesuffix(".py") + ".py"]
    if not (saved := _MODEL_SPEC.fullmatch(spec)):
        return []
    return [saved["path"], *(re.sub(r"(?<=\.py):\w+$", "", value) for value in _values_of(saved["options"] or ""))]


def _names_a_model(spec: str) -> bool:
    """Its options may name a user's function, which must not make the whole spec pass for a user's class."""
    saved = _MODEL_SPEC.fullmatch(spec)
    return bool(saved and os.path.isfile(os.path.expanduser(saved["path"])))


def _values_of(options: str) -> list[str]:
    return [part.partition("=")[2].strip() for part in options.split(",")]


def _resolve(spec: str) -> tuple[Callable[..., Any], dict[str, Any]]:
    name, _, options = spec.partition(":")
    if name in BUILT_IN:
        return BUILT_IN[name], {"command": options} if name == "gtp" else parse_options(options)
    if not _names_a_model(spec) and (user := user_factory(spec)):
        return user
    if saved := _MODEL_SPEC.fullmatch(spec):
        if not os.path.isfile(path := os.path.expanduser(saved["path"])):
            raise InputError(f"there is no file {saved['path']}")
        load = load_sb3 if saved["suffix"].lower() == "zip" else LearnedSearch if is_network_file(path) else Learned
        return functools.partial(load, path), parse_options(saved["options"] or "")
    if os.path.isfile(inside := os.path.join(spec, "model.npz")):
        raise InputError(f"that is a run's folder; its model is {inside}")
    hint = suggest(name, BUILT_IN)
    raise InputError(
        f"unknown agent; {hint}the built-in ones are {', '.join(BUILT_IN)}, and your own is my_module:MyPolicy "
        "or a model's .npz or .zip file"
    )
