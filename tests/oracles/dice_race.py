"""A compiled game of chance whose rolls lead to free decisions, as backgammon's do."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.growth.rules import CHANCE_TURN, FREE_DECISION, Hooks, state_type

GOAL = 12
STATE = state_type([("first", np.int16), ("second", np.int16), ("die", np.int32)])


@kernel
def _play(data, state, move, child):
    child.first, child.second, child.die, child.player = state.first, state.second, move + 1, state.player
    child.turn, child.count = FREE_DECISION, 2
    if state.turn != CHANCE_TURN:
        forward, back = (state.die, 0) if move == 0 else (1, state.die // 2)
        child.first += -back if state.player else forward
        child.second += forward if state.player else -back
        child.die, child.player, child.turn = 0, 1 - state.player, CHANCE_TURN
        child.count = 3 if max(child.first, child.second) < GOAL else 0
    child.stage = 30
    return False


@kernel
def _value(data, state):
    lead = (state.second - state.first) if state.player else (state.first - state.second)
    return np.tanh((lead + 1) / 4) if state.count else np.sign(lead) * 1.0


@kernel
def _list_moves(data, state, moves):
    for move in range(state.count):
        moves.codes[move] = move


@kernel
def _score_moves(data, state, moves):
    for move in range(state.count):
        moves.scores[move] = (3 - move) / 6 if state.turn == CHANCE_TURN else 0.0


class DiceRace(CompiledGame):
    """Roll a loaded die of three sides. Then run that far, or take one step and push the other side back by half."""

    hooks, state_type, data = (
        Hooks(_play, _value, _list_moves, _score_moves),
        STATE,
        np.zeros(1, [("unused", np.int64)]),
    )
    value_range, most_moves, has_free_decisions, oracle_nodes = (-1, 1), 3, True, 500

    def start(self, rng):
        record = np.zeros(1, STATE)
        record["turn"], record["count"], record["stage"] = CHANCE_TURN, 3, 30
        return record.tobytes()

    def render(self, state):
        return "{} against {}, die {}".format(*(self.fields(state)[name] for name in ("first", "second", "die")))

    def format_move(self, state, move):
        return f"roll {move + 1}" if self.fields(state)["turn"] == CHANCE_TURN else ("run", "push")[move]
