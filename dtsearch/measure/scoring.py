"""Scoring agents on a sample's episodes, a block at a time."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from agents.base.player import SearchPlayer
from dtsearch.measure.contestant import Contestant, place_among
from dtsearch.measure.driving import Driver, Played
from dtsearch.measure.entrants import Entrant, identities, is_policy
from dtsearch.measure.problem import BUILT_IN, Problem
from dtsearch.measure.sample import Sample
from dtsearch.measure.unobserved import Unobserved
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.meta.trees import STOP

# Of an episode, in the order of a saved record. A move is its code, or in a Python game its place among the moves.
MEASURES = ("return", "regret", "nodes", "seconds", "move")
GAME_MEASURES = ("return", "disc_difference", "nodes", "seconds")
_FIRST_BLOCK, _LARGEST_BLOCK, _BLOCK_SECONDS = 64, 8_192, 3.0
_FIRST_BLOCK_TO_LABEL = 4

Scores = dict[str, np.ndarray]
Play = Callable[[list[Any], list[int]], Played]  # from the indices of positions and their seeds


def score(
    runner: Runner, problem: Problem, sample: Sample, entrants: Sequence[Entrant], name: str, as_players: bool = False
) -> list[Scores]:
    """For each entrant, each of `MEASURES` by episode, or in whole games each of `GAME_MEASURES`.

    Args:
        name: of this part of the run.
        as_players: whether an agent that has both `predict` and `choose` is scored by `choose`.
    """
    unique = list({entrant.key: entrant for entrant in entrants}.values())
    settings: dict[str, Any] = {}
    if runner.is_saving:
        settings = {"specs": [entrant.label for entrant in unique], **problem.settings(), **identities(unique)}
        settings["episodes"] = sample.digest(problem.game)
        settings |= {} if sample.prelabelled or problem.oracle == "search" else {"oracle": problem.oracle}
    work = functools.partial(_records, problem, unique, as_players)
    measures = GAME_MEASURES if problem.is_whole_games else MEASURES
    table = np.full((len(sample), len(unique), len(measures)), np.nan)
    for episode, record in enumerate(runner.map(work, sample, name, settings)):
        table[episode, :, : len(record[0])] = record  # 0.1.0 saved no move
    columns = zip(unique, table.transpose(1, 2, 0), strict=True)
    scores = {entrant.key: dict(zip(measures, rows, strict=True)) for entrant, rows in columns}
    return [scores[entrant.key] for entrant in entrants]


def as_table(runs: Sequence[Scores]) -> Scores:
    """One method's runs together: each measure with shape (runs, episodes)."""
    return {key: np.array([run[key] for run in runs]) for key in runs[0]}


def _records(problem: Problem, entrants: list[Entrant], as_players: bool, sample: Sample) -> Iterator[Any]:
    env_for = functools.cache(lambda view: problem.make(view, sample.bank))
    home = env_for(problem.view(BUILT_IN))
    with contextlib.ExitStack() as stack:
        plays: list[Play] = []
        for entrant in entrants:
            env = env_for(problem.view(entrant.wanted_view()))
            contestant = stack.enter_context(entrant.enter(problem.game, env))
            if not is_policy(contestant.agent) or (as_players and hasattr(contestant.agent, "choose")):
                _prepare_player(contestant, entrant.label, problem, sample, as_players)
                plays.append(functools.partial(_choices, contestant, home))
            elif Unobserved.can_stand_for(contestant.agent, env):
                plays.append(Unobserved(env, thinks=True).play)
            else:
                plays.append(Driver(contestant, env).play)
        columns_of = _game_columns if problem.is_whole_games else _Decisions(home).columns
        first, size = 0, _FIRST_BLOCK if sample.prelabelled else _FIRST_BLOCK_TO_LABEL
        while first < len(sample):
            began, block = time.perf_counter(), slice(first, first + size)
            columns = columns_of(plays, sample.units[block].tolist(), sample.seeds[block].tolist())
            rate = size / max(time.perf_counter() - began, 1e-6)
            first, size = first + size, int(min(max(rate * _BLOCK_SECONDS, size), 4 * size, _LARGEST_BLOCK))
            yield from zip(*(zip(*(row.tolist() for row in rows), strict=True) for rows in columns), strict=True)


def _prepare_player(player: Contestant, label: str, problem: Problem, sample: Sample, as_players: bool) -> None:
    if problem.is_whole_games:
        raise InputError(f"{label} is a player, which {problem.id} cannot hold to its budget; play it in a match")
    player.check_game()
    if as_players or isinstance(player.agent, SearchPlayer):  # so that loading compiled code is not timed
        player.new_game()
        player.turn(sample.bank.state(0), 0)


def _game_columns(plays: list[Play], units: list[int], seeds: list[int]) -> list[tuple[np.ndarray, ...]]:
    games = (play([None] * len(seeds), seeds) for play in plays)
    return [(returns, outcomes["disc_difference"], outcomes["nodes"], seconds) for outcomes, returns, seconds in games]


class _Decisions:
    """Whatever tree an agent searched, its return is measured from stopping at once in this environment."""

    def __init__(self, env: Any) -> None:
        self._env, self._stopper = env, Unobserved(env, thinks=False) if Unobserved.can_start(env) else None

    def columns(self, plays: list[Play], units: list[int], seeds: list[int]) -> list[tuple[np.ndarray, ...]]:
        at_once, costs = self._at_once(units, seeds)
        columns: list[tuple[np.ndarray, ...]] = []
        for outcomes, _, seconds in (play(units, seeds) for play in plays):
            beyond = np.maximum(outcomes["nodes"] - at_once["nodes"], 0)
            gain = at_once["stop_regret"] - outcomes["regret"] - costs * beyond
            columns.append((gain, outcomes["regret"], outcomes["nodes"], seconds, outcomes["move"]))
        return columns

    def _at_once(self, units: list[int], seeds: list[int]) -> tuple[np.ndarray, Any]:
        """The outcomes of stopping at once, and each episode's cost."""
        env = self._env
        if self._stopper:
            return self._stopper.play(units, seeds).outcomes, env.cost_range[0]
        outcomes, costs = Played.empty(len(seeds), env).outcomes, np.zeros(len(seeds))
        for episode, (unit, seed) in enumerate(zip(units, seeds, strict=True)):
            env.reset(seed=seed, options={"index": unit})
            env.step(STOP)
            outcomes[episode], costs[episode] = env.batch.rows.outcomes[0], env.node_cost
        return outcomes, costs


def _choices(player: Contestant, env: Any, units: list[int], seeds: list[int]) -> Played:
    played, bank, has_codes = Played.empty(len(seeds), env), env.batch.referee.positions, is_compiled(env.game)
    moves, nodes, regrets = (played.outcomes[name] for name in ("move", "nodes", "regret"))
    for episode, (unit, seed) in enumerate(zip(units, seeds, strict=True)):
        player.new_game()
        turn = player.turn(state := bank.state(unit), seed)
        place = place_among(list(env.game.moves(state)), turn.move)
        values = bank.move_values(unit).astype(np.float32)  # as the environment has them
        moves[episode], regrets[episode] = turn.move if has_codes else place, values.max() - values[place]
        nodes[episode], played.seconds[episode] = turn.nodes, turn.seconds
    return played
