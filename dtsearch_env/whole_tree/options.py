"""`TreeOptions`: the checked options of `GameSearch-v0`."""

from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_integer
from dtsearch_env.core.arguments import LEAST_NODE_CAP
from dtsearch_env.games.compiled import has_priors, is_compiled
from dtsearch_env.games.interface import call, fault, offers
from dtsearch_env.games.selfplay import start_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.measuring.calibrating import calibration_for, search_model_for
from dtsearch_env.meta.options import MAX_NODES_AS_ACTIONS, SearchOptions
from dtsearch_env.whole_tree.layout import TreeLayout, check_groups

DEFAULT_MAX_NODES = 256
MAX_STATE_SIZE = 4096


class TreeOptions(SearchOptions):
    def __init__(
        self,
        *,
        game: Any,
        evaluator: Any,
        calibration: Any,
        max_nodes: int | None,
        observation: Any,
        ordering: str | None,
        backup: str | None,
        model: Any,
        **options: Any,
    ) -> None:
        groups, game = check_groups(observation), game_with(game, evaluator)
        if max_nodes is None:
            calibration = calibration_for(game, calibration)
            max_nodes = max(DEFAULT_MAX_NODES, 1 << (2 * calibration.widest - 1).bit_length())
        super().__init__(
            game=game,
            evaluator=None,
            calibration=calibration,
            max_nodes=check_integer("max_nodes", max_nodes, LEAST_NODE_CAP, MAX_NODES_AS_ACTIONS),
            ordering=("plausible" if has_priors(game) else "random") if ordering is None else ordering,
            **options,
        )
        self.search_model = search_model_for(game, self.calibration, self.ordering, self.q, backup, model)
        self.kind, self.priority = self.search_model.kind(self.rules, self.q_model), self.search_model.priority()
        self.paper_kind = self.kind if self.search_model.name == "paper" else TreeKind(self.rules, self.q_model)
        self.state_words = getattr(game, "observed_words", 0) if "state" in groups and is_compiled(game) else 0
        self.layout = TreeLayout(self.max_nodes, groups, self._state_size() if "state" in groups else 0)
        self.space = self.layout.space()

    def _state_size(self) -> int:
        if self.state_words:
            return 64 * self.state_words
        if not offers(self.game, "encode"):
            raise InputError(f"the group 'state' needs {self.game.name} to have the method encode(state)")
        size = np.size(call(self.game, "encode", start_of(self.game, np.random.default_rng(0))))
        return check_integer(f"the size of {self.game.name}.encode", size, 1, MAX_STATE_SIZE)

    def encode(self, state: Any) -> np.ndarray:
        """The checked columns of a Python game's state."""
        numbers = np.ravel(np.asarray(call(self.game, "encode", state), np.float32))
        if len(numbers) != self.layout.state_size or not (np.abs(numbers) <= 1).all():
            raise fault(self.game, "encode", state, f"did not return {self.layout.state_size} numbers from -1 to 1")
        return numbers
