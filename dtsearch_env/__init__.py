"""The environments. Importing this package registers them with Gymnasium."""

from dtsearch_core.hiding import require

require("othello")

import gymnasium

from dtsearch_env.calibration.fit import calibrate
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.distributions import Maximum, Minimum
from dtsearch_env.meta.layout import Layout
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.relevance import Verdict

__all__ = ["Calibration", "Layout", "Maximum", "Minimum", "TreeView", "Verdict", "calibrate"]


def _register(env_id: str, module: str, name: str) -> None:
    # The environments check actions and call order themselves. Gymnasium's passive checker would answer a bad first
    # call with a warning or a bare assertion instead, and then fail on the next good one.
    gymnasium.register(
        env_id,
        f"dtsearch_env.{module}:{name}Env",
        vector_entry_point=f"dtsearch_env.vector.env:{name}VectorEnv",
        disable_env_checker=True,
        order_enforce=False,
    )


_register("Othello-v0", "game.env", "Othello")
_register("OthelloMeta-v0", "meta.env", "OthelloMeta")
_register("OthelloMetaGame-v0", "meta.game_env", "OthelloMetaGame")
