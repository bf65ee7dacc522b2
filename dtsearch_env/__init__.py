"""The environments. Importing this package registers `Othello-v0` and `OthelloMeta-v0` with Gymnasium."""

import gymnasium

from dtsearch_env.calibration.fit import calibrate
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.distributions import Maximum, Minimum
from dtsearch_env.meta.layout import Layout
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.relevance import Verdict

__all__ = ["Calibration", "Layout", "Maximum", "Minimum", "TreeView", "Verdict", "calibrate"]

# The environments check actions and call order themselves. Gymnasium's passive checker would answer a bad first call
# with a warning or a bare assertion instead, and then fail on the next good one.
gymnasium.register("Othello-v0", "dtsearch_env.game:OthelloEnv", disable_env_checker=True)
gymnasium.register("OthelloMeta-v0", "dtsearch_env.meta.env:OthelloMetaEnv", disable_env_checker=True)
