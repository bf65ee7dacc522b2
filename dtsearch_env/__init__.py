"""The environments, and the `Game` interface. Importing this package registers the ids with Gymnasium."""

import gymnasium

from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.games.contract import check_game
from dtsearch_env.games.drawing import Drawing
from dtsearch_env.games.interface import CHANCE, Game, GameError
from dtsearch_env.games.records import Record, RecordFormat
from dtsearch_env.games.specs import make_game
from dtsearch_env.measuring.calibrating import calibrate
from dtsearch_env.meta.layout import Layout
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.distributions import Maximum, Minimum
from dtsearch_env.search.relevance import Verdict
from dtsearch_env.whole_tree.layout import TreeLayout

__all__ = [
    "CHANCE",
    "Calibration",
    "Drawing",
    "Game",
    "GameError",
    "Layout",
    "Maximum",
    "Minimum",
    "Record",
    "RecordFormat",
    "TreeLayout",
    "TreeView",
    "Verdict",
    "calibrate",
    "check_game",
    "make_game",
]


def _register(name: str, module: str) -> None:
    # The environments check actions and call order themselves. Gymnasium's passive checker would answer a bad first
    # call with a warning or a bare assertion instead, and then fail on the next good one.
    gymnasium.register(
        f"{name}-v0",
        f"dtsearch_env.{module}:{name}Env",
        vector_entry_point=f"dtsearch_env.vector.env:{name}VectorEnv",
        disable_env_checker=True,
        order_enforce=False,
    )


_register("Othello", "game.env")
_register("OthelloMeta", "meta.env")
_register("OthelloMetaGame", "meta.game_env")
_register("GameMeta", "meta.env")
_register("OthelloSearch", "whole_tree.env")
_register("GameSearch", "whole_tree.env")
