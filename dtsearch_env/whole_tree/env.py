"""`GameSearch-v0` and `OthelloSearch-v0`: the open problem."""

from typing import Any

from dtsearch_env.core import arguments
from dtsearch_env.games.compiled import BANK_FILE, data_file
from dtsearch_env.meta.tree_env import TreeEnv
from dtsearch_env.whole_tree.batch import WholeTreeBatch
from dtsearch_env.whole_tree.layout import DEFAULT_OBSERVATION
from dtsearch_env.whole_tree.options import DEFAULT_MAX_NODES, TreeOptions


class GameSearchEnv(TreeEnv[WholeTreeBatch]):
    """One move decision in any game. The policy sees the whole search tree, expands any node, and picks the move.

    An episode starts at a position with two or more moves, whose successors have all been evaluated. Nodes are numbered
    as they are made: the root is 0, and its successors come next. Below, N is `max_nodes`.

    Actions, 2N + 1 of them: 0 stops and plays the tree's best move. i, from 1 to N, evaluates one more successor of
    node i. N + k stops and plays the root's successor k, which is node k. `info["action_mask"]` and `action_masks()`
    say which are allowed. A masked action stops the episode as 0 does, and sets `info["invalid_action"]`.

    Observation: a dict. `globals` is a float32 vector in [-1, 1]. `nodes` has a row of such features for each node,
    shape (N + 1, columns), with zeros in unused rows. `parents`, shape (N + 1,), has each node's parent, and -1 for the
    root and for unused rows. `layout.global_features` and `layout.node_features` name the features, and
    `layout.column(observation, name)` reads one. They come in groups:

    - "raw", always there: the shape of the tree, and its values by the paper's backup.
    - "analytic": each node's value of computation (VOC) and influence, by that backup. MGSS2 needs these.
    - "belief": values and doubts by the environment's own backup, and what `mgssx` would do. `mgssx` needs these.
    - "state": each node's state. With it a network can become a better evaluator at no cost in nodes, and then its
      return no longer measures how well it controls a search.

    Reward: the change in the oracle's value of the tree's best move, less `node_cost`. A last step that picks a move is
    also paid that move's value less the best move's. Stopping at once by action 0 returns 0. Nothing from the oracle is
    observed.

    End: the policy stops, or the tree is full and its best move is played. The last `info` has `move`, `nodes`,
    `stop_reason`, `regret` and `stop_regret`, and `reset` takes the options "state" and "index", as in `GameMeta-v0`.

    The specs "mgss2" and "mgssx" act in it, and in Othello so does "learned-search", which is the one to beat:
    `agents.make(spec, env).predict(observation)`.

    Args:
        game: a `Game`, or a spec for `make_game`.
        node_cost: the price of one evaluation, in the game's units; or (low, high), for each episode to draw its own.
            By default it is 0.01 discs in Othello, and the same share of any other game's scale.
        max_nodes: from 64 to 16,384, and more than the root's moves. By default 256, or more for a wide game.
        observation: groups of features, as a list or joined by "+".
        backup: how the tree's best move is found: "fitted", "blended" or "paper". The default is "fitted" for Othello
            with the default evaluator, ordering and q, and else "blended".
        model: for the fitted backup, a file from `dtsearch tune`.
        ordering: successors come most "plausible" first, the default for a game with priors, or in "random" order.
        q: the model of unseen successors: "rich", "updated" or "paper".
        oracle: "deep"; "search", which is weaker and quicker; or "exact", for a game that can be solved. By default it
            is "deep", but "search" in a game such as Go, whose bank has only that one's labels.
        reward, positions, split, evaluator, calibration, strict, render_mode: as in `GameMeta-v0`.
    """

    settings = (*TreeEnv.settings, "backup", "model")

    def __init__(
        self,
        game: Any = "othello",
        node_cost: float | tuple[float, float] | None = None,
        *,
        max_nodes: int | None = None,
        observation: Any = DEFAULT_OBSERVATION,
        backup: str | None = None,
        model: Any = None,
        ordering: str | None = None,
        q: str = "rich",
        reward: str = "step",
        positions: Any = None,
        split: str = "train",
        oracle: str | None = None,
        evaluator: Any = None,
        calibration: Any = None,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        options = TreeOptions(
            game=game,
            evaluator=evaluator,
            calibration=calibration,
            node_cost=node_cost,
            max_nodes=max_nodes,
            observation=observation,
            backup=backup,
            model=model,
            ordering=ordering,
            q=q,
        )
        if oracle is None:
            oracle = "search" if data_file(options.game, BANK_FILE) else "deep"
        super().__init__(WholeTreeBatch(options, positions, split, oracle, reward, strict), render_mode)
        self.scoring = {"oracle": oracle}
        self.layout, self.backup, self.model = options.layout, options.search_model.name, model


class OthelloSearchEnv(GameSearchEnv):
    """`GameSearch-v0` for Othello, with its options but for `game`. Values, costs and rewards are in discs.

    The state's 128 columns are the mover's discs and then the other side's, from a1 to h8. `options` are
    the other arguments below.
    """

    def __init__(
        self,
        node_cost: float | tuple[float, float] = arguments.DEFAULT_COST,
        *,
        max_nodes: int = DEFAULT_MAX_NODES,
        **options: Any,
    ) -> None:
        super().__init__("othello", node_cost, max_nodes=max_nodes, **options)


OthelloSearchEnv.__doc__ = f"{OthelloSearchEnv.__doc__}\n    {GameSearchEnv.__doc__}"
