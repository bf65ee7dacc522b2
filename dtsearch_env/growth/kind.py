"""`TreeKind`: everything that says how a tree grows, as one record for kernels."""

import functools
from typing import Any

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.hooks import HOOK
from dtsearch_env.backups.paper import PaperBackup
from dtsearch_env.growth.constants import constants_for
from dtsearch_env.growth.move_order import LISTED, PLAUSIBLE, RANDOM
from dtsearch_env.growth.q_model import Q_MODEL
from dtsearch_env.growth.rules import RULES, STATE, Rules
from dtsearch_env.search.influence import INFLUENCE, STANDARD_INFLUENCE, update_influence
from dtsearch_env.search.normal_tables import cover_draws
from dtsearch_env.search.parts import UPDATE, Part, record_of

KIND = np.dtype(
    [
        ("rules", RULES),
        ("backup", HOOK),
        ("keep_influence", HOOK),
        ("order", np.int64),
        ("root_order", np.int64),
        ("influence", INFLUENCE),
        ("q_model", Q_MODEL),
    ],
    align=True,
)


@kernel
def _leave(constants: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    pass


class Influence(Part):
    """Keeps influence up to date. `constants` has the fields of `INFLUENCE`."""

    hook_type, code = UPDATE, update_influence

    def __init__(self, constants: Any = STANDARD_INFLUENCE) -> None:
        super().__init__(record_of(INFLUENCE, constants))


class NoInfluence(Influence):
    """For a search that never asks for it."""

    code = _leave


class TreeKind:
    """A game's `rules`, a `Calibration.model`, a backup, and influence.

    By default the last two are the environment's in that game, with the paper's backup. The root's moves come in
    the game's order, or with `ranks_root` in the order of every other node's.
    """

    def __init__(
        self,
        rules: Rules,
        q_model: np.ndarray,
        backup: Part | None = None,
        influence: Influence | None = None,
        ranks_root: bool = False,
    ) -> None:
        self.rules, self.q_model, self.ranks_root = rules, q_model, ranks_root
        constants = constants_for(q_model, "paper")
        self.backup, self.influence = backup or PaperBackup(constants["shrinking"]), influence or Influence(constants)
        self.unit, self._centre = q_model["unit"].item(), q_model["centre"].item()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "record"}

    @functools.cached_property
    def record(self) -> np.ndarray:
        """An array of one `KIND`. It holds addresses, so it is good in this process while this object is alive."""
        cover_draws(self.q_model["max_draws"].item())
        record, order = np.zeros(1, KIND), PLAUSIBLE if self.q_model["plausible"].item() else RANDOM
        record["rules"], record["q_model"] = self.rules.record, self.q_model
        record["backup"], record["keep_influence"] = self.backup.hook(), self.influence.hook()
        record["order"], record["root_order"] = order, order if self.ranks_root else LISTED
        record["influence"] = self.influence.constants
        return record

    def in_game_units(self, values: Any, row: np.ndarray) -> Any:
        """Tree values that are for the player of the state in `row`."""
        if not self._centre:
            return values * self.unit
        return values * self.unit + (
            -self._centre if row[: STATE.itemsize // 8].view(STATE)["player"] else self._centre
        )
