"""The work that `speed.py` times. Each function sets one side up, and returns a call that says how much it did.

Actions are chosen beforehand and replayed, so that no side's clock includes the choice.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import agents
import othello
from dtsearch_env.positions.bank import Positions  # by its released name, as `beside.py` runs this in other checkouts

Work = Callable[[], int]
Policy = Callable[[Any, dict[str, Any]], Any]
STEPS = 10_000
BATCH = 1_024
BATCH_STEPS = 128  # two whole games, or several decisions
POSITIONS = 300
PERFT_11 = 212_258_800


def random_legal(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniform choice among the legal actions, for one mask or a batch."""
    return ((1 + rng.random(mask.shape)) * mask).argmax(axis=-1)


def random_policy() -> Policy:
    """Any legal action. CartPole has no mask, and two actions."""
    rng = np.random.default_rng(0)
    return lambda _, info: random_legal(info.get("action_mask", np.ones(2)), rng)


def mgss2_policy() -> Policy:
    policy = agents.MGSS2()
    return lambda observation, _: policy.predict(observation)[0]


def _play(env: gym.Env, policy: Policy) -> tuple[list[int], int]:
    """The actions of `STEPS` steps, and how many episodes ended."""
    actions, episodes = [], 0
    observation, info = env.reset(seed=0)
    for _ in range(STEPS):
        actions.append(int(policy(observation, info)))
        observation, _, terminated, truncated, info = env.step(actions[-1])
        if terminated or truncated:
            observation, info = env.reset()
            episodes += 1
    return actions, episodes


def _check_replay(expected: int, found: int) -> None:
    if found != expected:
        raise RuntimeError(f"the replay went another way: it ended {found} episodes, not {expected}")


def steps(env_id: str, make_policy: Callable[[], Policy] = random_policy, **options: Any) -> Work:
    env = gym.make(env_id, **options)
    actions, episodes = _play(env, make_policy())

    def work() -> int:
        ended = 0
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
                ended += 1
        _check_replay(episodes, ended)
        return len(actions)

    return work


def steps_with_decisions() -> Work:
    env, policy = gym.make("OthelloMeta-v0"), mgss2_policy()
    return lambda: len(_play(env, policy)[0])


def open_spiel_steps() -> Work:
    """The same games as ours, with a new array for each observation and mask, by OpenSpiel's quickest calls."""
    import pyspiel
    from open_spiel.python.observation import make_observation

    actions, episodes = _play(gym.make("Othello-v0", opponent=None), random_policy())
    game = pyspiel.load_game("othello")
    observer = make_observation(game)

    def observe(state: Any, player: int) -> tuple[np.ndarray, np.ndarray]:
        observer.set_from(state, player)
        mask = bytearray(othello.PASS + 1)
        for action in state.legal_actions():
            mask[action] = 1
        return observer.tensor.copy(), np.frombuffer(mask, np.int8)

    def work() -> int:
        ended, state = 0, game.new_initial_state()
        for action in actions:
            state.apply_action(action)
            player = state.current_player()
            if player < 0:
                observe(state, 0), state.returns()
                ended, state, player = ended + 1, game.new_initial_state(), 0
            observe(state, player)
        _check_replay(episodes, ended)
        return len(actions)

    return work


def vector_steps(env_id: str, make_policy: Callable[[], Policy] = random_policy, **options: Any) -> Work:
    """A step that only resets an environment is timed, and is not counted."""
    envs, policy = gym.make_vec(env_id, num_envs=BATCH, **options), make_policy()
    batches, ends = [], []
    observations, info = envs.reset(seed=0)
    for _ in range(BATCH_STEPS):
        batches.append(policy(observations, info))
        observations, _, terminated, _, info = envs.step(batches[-1])
        ends.append(np.count_nonzero(terminated))
    resets = sum(ends[:-1]) if envs.metadata["autoreset_mode"] == gym.vector.AutoresetMode.NEXT_STEP else 0

    def work() -> int:
        envs.reset(seed=0)
        _check_replay(sum(ends), sum(np.count_nonzero(envs.step(actions)[2]) for actions in batches))
        return BATCH * BATCH_STEPS - int(resets)

    return work


def pgx_steps() -> Work:
    """One jitted call a batch, with pgx's own resets. Its keys and actions are ready on the device."""
    import jax
    import pgx
    from pgx.experimental import auto_reset

    game, rng = pgx.make("othello"), np.random.default_rng(0)
    start, step = jax.jit(jax.vmap(game.init)), jax.jit(jax.vmap(auto_reset(game.step, game.init)))
    first_keys, *step_keys = jax.random.split(jax.random.PRNGKey(0), (1 + BATCH_STEPS, BATCH))
    state, batches, episodes = start(first_keys), [], 0
    for keys in step_keys:
        batches.append(jax.numpy.asarray(random_legal(np.asarray(state.legal_action_mask), rng)))
        state = step(state, batches[-1], keys)
        episodes += np.count_nonzero(state.terminated)

    def work() -> int:
        state, ends = start(first_keys), []
        for actions, keys in zip(batches, step_keys, strict=True):
            state = step(state, actions, keys)
            ends.append(state.terminated)
        jax.block_until_ready(state)
        _check_replay(episodes, sum(map(np.count_nonzero, ends)))
        return BATCH * BATCH_STEPS

    return work


def nodes(spec: str) -> Work:
    player, test = agents.make_player(spec), Positions.of(None, "test")
    boards = [test.board(index) for index in range(POSITIONS)]
    return lambda: sum(player.choose(board, 0).nodes for board in boards)


def perft_leaves() -> Work:
    def work() -> int:
        if (leaves := othello.perft(11)) != PERFT_11:
            raise RuntimeError(f"perft 11 gave {leaves:,} leaves, not {PERFT_11:,}")
        return leaves

    return work
