"""Speed and memory on one core. Run it on an idle machine."""

import resource
import statistics
import time
from collections.abc import Callable

import gymnasium as gym

import agents
import othello
from dtsearch_env.positions.bank import Positions

ROUNDS = 5


def report(name: str, work: Callable[[], int]) -> None:
    """`work` returns how many things it did. Its first round warms up."""
    rates = []
    for _ in range(ROUNDS + 1):
        start = time.perf_counter()
        rates.append(work() / (time.perf_counter() - start))
    print(f"{name}: {statistics.median(rates[1:]):,.0f} a second ({min(rates[1:]):,.0f} to {max(rates[1:]):,.0f})")


def steps(env_id: str, act: Callable[..., int], count: int = 20_000, **options: object) -> Callable[[], int]:
    env = gym.make(env_id, **options)

    def work() -> int:
        observation, info = env.reset(seed=0)
        for _ in range(count):
            observation, _, terminated, truncated, info = env.step(act(observation, info))
            if terminated or truncated:
                observation, info = env.reset()
        return count

    return work


def nodes(spec: str) -> Callable[[], int]:
    player, test = agents.make_player(spec), Positions.of(None, "test")
    boards = [test.board(index) for index in range(500)]
    return lambda: sum(player.choose(board, 0).nodes for board in boards)


if __name__ == "__main__":
    policy = agents.MGSS2()
    report("OthelloMeta-v0 steps under MGSS2", steps("OthelloMeta-v0", lambda seen, _: policy.predict(seen)[0]))
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    report(
        "Othello-v0 self-play steps", steps("Othello-v0", lambda _, info: info["action_mask"].argmax(), opponent=None)
    )
    report("CartPole-v1 steps", steps("CartPole-v1", lambda seen, _: int(seen[2] > 0)))
    for spec in ("alphabeta:depth=4", "mgss2:cost=0.001", "mgssx"):
        report(f"{spec} nodes", nodes(spec))
    report("perft 11 leaves", lambda: othello.perft(11))
