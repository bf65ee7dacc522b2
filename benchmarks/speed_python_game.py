"""Our own CPU time for each node of a game in plain Python: the whole time, less that of the game's methods alone."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym

import agents
from dtsearch_env import Game
from dtsearch_env.positions.sets import positions_for

sys.path.insert(0, str(Path(__file__).parents[1]))  # first, as some packages install a `tests` of their own

from tests.oracles.python_games import Kalah

POSITIONS = 200
_METHODS = ("mover", "moves", "play", "value")


def choices(game: Game, spec: str) -> Callable[[], int]:
    player, test = agents.make_player(spec, game), positions_for(game, POSITIONS, "test", "search", labelled=False)
    return lambda: sum(player.choose(test.state(index), 0).nodes for index in range(len(test)))


def steps(game: Game, spec: str) -> Callable[[], int]:
    """Of `GameMeta-v0` through `gym.make`, with the resets, under actions that were chosen beforehand."""
    env, episodes = gym.make("GameMeta-v0", game=game, positions=POSITIONS, reward="belief"), []
    policy = agents.make(spec, env)
    for seed in range(POSITIONS):
        (observation, _), done, actions = env.reset(seed=seed), False, []
        while not done:
            actions.append(int(policy.predict(observation)[0]))
            observation, _, done, _, _ = env.step(actions[-1])
        episodes.append(actions)

    def work() -> int:
        nodes = 0
        for seed, actions in enumerate(episodes):
            env.reset(seed=seed)
            nodes += [env.step(action) for action in actions][-1][-1]["nodes"]
        return nodes

    return work


def own_microseconds(set_up: Callable[[Game, str], Callable[[], int]], spec: str, rounds: int) -> list[float]:
    game, plain, calls = Kalah(), Kalah(), []
    work = set_up(game, spec)

    def recording(method: Any) -> Any:
        return lambda *arguments: calls.append((method, arguments)) or method(*arguments)

    vars(game).update({name: recording(getattr(plain, name)) for name in _METHODS})
    work()
    for name in _METHODS:
        delattr(game, name)
    figures = []
    for _ in range(rounds):
        start = time.process_time()
        nodes = work()
        middle = time.process_time()
        for method, arguments in calls:
            method(*arguments)
        figures.append(1e6 * ((middle - start) - (time.process_time() - middle)) / nodes)
    return figures
