"""`dtsearch.search`: one move, for people who only want the search."""

from typing import Any

import agents
from agents.base.player import Analysis, check_answer, close_player
from agents.specs import with_options
from dtsearch_env import make_game
from dtsearch_env.games.interface import as_state


def search(game: Any, state: Any, cost: float | None = None, agent: Any = "mgssx", seed: int = 0) -> Analysis:
    """Search one state, and give the best move that was found.

    Args:
        game: a `dtsearch_env.Game`, or a spec such as "othello".
        state: one of its states in which a player moves, or the state's text.
        cost: of a node, in the game's units: the search stops when no node is worth that much. A lower cost searches
            longer. By default it is the agent's own.
        agent: a spec, or a player that was made for this game.
        seed: for the order of successors, where that is random.

    Returns:
        `move`; `nodes`, how many states were evaluated; `values`, a dict of the moves' values for the mover; and
        `stop_reason`.

    >>> result = search("othello", "f5 d6 c3", cost=0.001)
    >>> result.values[result.move] == max(result.values.values())
    True
    """
    game = make_game(game)
    state = as_state(game, state)
    is_spec = not hasattr(agent, "choose")
    if cost is not None:
        agent = with_options(agent, cost=cost)
    player: Any = agents.make_player(agent, game) if is_spec else agent
    try:
        if hasattr(player, "analyze"):
            return player.analyze(state, seed)
        return Analysis(*check_answer(game, state, player.choose(state, seed=seed)), "unknown")
    finally:
        if is_spec:
            close_player(player)
