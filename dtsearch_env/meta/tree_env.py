"""What an environment whose actions are computations offers besides `reset` and `step`."""

from typing import Any, ClassVar, TypeVar

import numpy as np

from dtsearch_env.core import arguments
from dtsearch_env.core.single import RowEnv
from dtsearch_env.meta.slots import SlotBatch
from dtsearch_env.meta.trees import TreeBatch
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.tree import ROOT

AnyTreeBatch = TypeVar("AnyTreeBatch", bound=TreeBatch[Any])
AnySlotBatch = TypeVar("AnySlotBatch", bound=SlotBatch)


class TreeEnv(RowEnv[AnyTreeBatch]):
    metadata = {"render_modes": arguments.RENDER_MODES, "render_fps": 8}  # noqa: RUF012
    settings: ClassVar[tuple[str, ...]] = (
        *RowEnv.settings,
        *("layout", "node_cost", "cost_range", "max_nodes"),
        *("game", "evaluator", "calibration", "ordering", "q", "scoring"),
    )

    scoring: dict[str, Any]  # the options that say how it pays

    def __init__(self, batch: AnyTreeBatch, render_mode: str | None) -> None:
        super().__init__(batch, render_mode)
        options = batch.options
        self.game, self.calibration, self.max_nodes = options.game, options.calibration, options.max_nodes
        self.ordering, self.q = options.ordering, options.q
        self.evaluator = (
            self.game.evaluator if self.game.name == "othello" and hasattr(self.game, "evaluator") else None
        )

    @property
    def cost_range(self) -> tuple[float, float]:
        """The least and the greatest cost that a coming episode may have, in any row of the batch."""
        return self.batch.cost_range()

    @property
    def node_cost(self) -> float:
        """This episode's cost. Setting it, to a cost or a range, takes effect at the next reset."""
        return self.batch.cost(self.row)

    @node_cost.setter
    def node_cost(self, cost: float | tuple[float, float]) -> None:
        self.batch.set_cost(self.row, arguments.check_cost_range(cost, self.calibration.unit))

    def nodes_made(self) -> np.ndarray:
        """The live records of the search tree, in the order in which they were made. `tree` is for reading them."""
        nodes = self.batch.nodes[self.row]
        return nodes[: nodes["size"][ROOT]]

    def tree(self) -> TreeView:
        """A read-only copy of the search tree as it is now."""
        return self.batch.tree(self.row)

    def render(self) -> Any:
        return self._draw()

    def _draw(self, *extras: Any) -> Any:
        if self.render_mode is None:
            return None
        from dtsearch_env.meta import rendering  # Pillow loads only when someone draws

        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_picture
        return draw(self.game, self.tree(), *extras)


class SlotEnv(TreeEnv[AnySlotBatch]):
    settings: ClassVar[tuple[str, ...]] = (*TreeEnv.settings, "slots", "own_observation")

    def __init__(self, batch: AnySlotBatch, render_mode: str | None) -> None:
        super().__init__(batch, render_mode)
        options = batch.options
        self.layout = options.layout if options.function is None else None
        own = {"observation": options.function, "observation_space": options.space}
        self.own_observation = None if self.layout else own
        self.slots = "all" if options.every_node else options.layout.slots
