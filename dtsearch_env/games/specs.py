"""`make_game`: from a spec to a game."""

import importlib
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_core.specs import check_spec, construct, parse_options, suggest, user_factory
from dtsearch_env.games.interface import Game, GameError

# Each is imported when it is asked for, so that a game never needs another's package.
BUILT_IN = {
    "go": "go.game:Go",
    "backgammon": "backgammon.game:Backgammon",
    "noisy-tree": "noisy_tree:NoisyTree",
    "open_spiel": "open_spiel:OpenSpiel",
    "othello": "othello.game:Othello",
    "random-tree": "random_tree:RandomTree",
    "two-ply": "two_ply:TwoPly",
}


def make_game(spec: Any = "othello") -> Game:
    """The game that a spec names.

    Args:
        spec: a built-in name with options, as in `othello`, `random-tree:width=30,depth=8` or
            `open_spiel:connect_four`; or your own class, as in `my_file.py:MyGame` or `my_module:MyGame:size=5`. A
            `Game` is returned as it is, and a subclass of it is made with no arguments.

    >>> game = make_game("random-tree:width=3,depth=2")
    >>> import numpy as np
    >>> game.moves(game.start(np.random.default_rng(0)))
    [0, 1, 2]
    """
    if isinstance(spec, Game):
        return spec
    if isinstance(spec, type) and issubclass(spec, Game):
        return construct(spec, {})
    if not isinstance(spec, str):
        raise InputError(f"a game must be a dtsearch_env.Game or a spec such as 'othello', got {type(spec).__name__}")
    try:
        game = _construct(check_spec(spec, "othello"))
    except InputError as error:
        raise type(error)(f"game {spec!r}: {error}") from error.__cause__
    if not isinstance(game, Game):
        raise InputError(f"game {spec!r}: expected a subclass of dtsearch_env.Game, found {type(game).__name__}")
    return game


def _construct(spec: str) -> Any:
    name, _, options = spec.partition(":")
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        factory = getattr(importlib.import_module(f"dtsearch_env.games.{module}"), attribute)
        return construct(factory, getattr(factory, "options_of", parse_options)(options))
    if not (user := user_factory(spec)):
        known = ", ".join(BUILT_IN)
        raise InputError(
            f"unknown game; {suggest(name, BUILT_IN)}the built-in ones are {known}, and yours is file.py:MyGame"
        )
    try:
        return construct(*user)
    except InputError:
        raise
    except Exception as error:
        raise GameError(f"making it raised {type(error).__name__}: {error}") from error


def game_with(spec: Any, evaluator: Any) -> Game:
    """What the options `game` and `evaluator` name together. With no game, it is Othello."""
    game = make_game("othello" if spec is None else spec)
    return game if evaluator is None else game.with_evaluator(evaluator)
