"""Every id with every option, and what the tests and the soak do with them."""

import dataclasses

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from agents import RandomMove
from dtsearch_env import Calibration
from othello.evaluator import Evaluator
from tests.oracles.games import random_board

IDS = ["Othello-v0", "OthelloMeta-v0", "OthelloMetaGame-v0", "GameMeta-v0", "OthelloSearch-v0", "GameSearch-v0"]


def first_move(board):
    return board.legal_moves()[0]


def summary(tree):
    return {"nodes": len(tree), "values": np.tanh(sorted(tree.root_values.values())[-2:], dtype=np.float32)}


def mobility(board):
    return float(len(board.legal_moves()))


def own_evaluator():
    """A function with the shipped evaluator's statistics, which fit it badly but take no time to measure."""
    evaluator = Evaluator.from_function(mobility)
    calibration = dataclasses.replace(Calibration.shipped(), evaluator_fingerprint=evaluator.fingerprint)
    return {"evaluator": evaluator, "calibration": calibration}


SUMMARY_SPACE = gym.spaces.Dict(nodes=gym.spaces.Discrete(4_098), values=gym.spaces.Box(-1, 1, (2,)))
ENDGAMES = [board for seed in range(8) if len((board := random_board(seed, 52)).legal_moves()) > 1]
MATCHES = {
    "self-play": {"opponent": None},
    "depth": {"opponent": 2, "reward": "discs", "colour": "white"},
    "long opening": {"opponent": "random", "opening_plies": 50, "colour": "black"},
    "player": {"opponent": RandomMove()},
    "function": {"opponent": first_move, "opening_plies": 3},
}
SEARCHES = {
    "cost range": {"node_cost": (0.001, 0.1), "observation": "raw", "slots": 3},
    "every node": {"slots": "all", "max_nodes": 64},
    "plausible": {"ordering": "plausible", "q": "rich", "slots": 256, "max_nodes": 64},
    "own observation": {"observation": summary, "observation_space": SUMMARY_SPACE, "q": "updated"},
    "own evaluator": own_evaluator(),
}
DECISIONS = {
    "terminal": {"reward": "terminal", "split": "test", "node_cost": 100},
    "belief": {"reward": "belief", "node_cost": 0, "slots": 1},
    "unlabelled": {"positions": ENDGAMES},
    "no oracle": {"positions": ENDGAMES, "reward": "belief"},
}
GAMES = {name: {"budget": 70, "opponent": 1} | options for name, options in (MATCHES | SEARCHES).items()}
GAMES["least budget"] = {"budget": 1, "opponent": "random"}
PYTHON_GAMES = "tests.oracles.python_games"
ANY_GAMES = {
    "extra turns": {"game": f"{PYTHON_GAMES}:Kalah", "positions": 12, "q": "rich", "max_nodes": 64},
    "chance": {"game": f"{PYTHON_GAMES}:Pig", "positions": 12, "reward": "terminal", "max_nodes": 64},
    "free decisions": {"game": "tests.oracles.dice_race:DiceRace", "positions": 12, "max_nodes": 64},
    "compiled": {"game": "random-tree:width=5", "positions": 12, "reward": "belief", "max_nodes": 64},
}
WHOLE_TREES = {
    "raw": {"backup": "paper", "observation": "raw", "ordering": "random", "q": "paper", "max_nodes": 64},
    "state": {"backup": "blended", "observation": "raw+belief+state", "node_cost": (0.001, 0.1), "max_nodes": 64},
}
VARIANTS = {
    f"{env_id} {name}": (env_id, options)
    for env_id, variants in zip(
        IDS, (MATCHES, SEARCHES | DECISIONS, GAMES, ANY_GAMES, WHOLE_TREES, ANY_GAMES), strict=True
    )
    for name, options in (variants if env_id.startswith("Game") else {"default": {}} | variants).items()
}
# All six ids, each quick to make and with episodes of a few steps.
SIX_IDS = {
    "Othello-v0": {"opening_plies": 50},
    "OthelloMeta-v0": {},
    "OthelloMetaGame-v0": {"budget": 6, "opponent": 1, "opening_plies": 50},
    "GameMeta-v0": {"game": "tests.oracles.python_games:Nim", "positions": 8},
    "OthelloSearch-v0": {"max_nodes": 64},
    "GameSearch-v0": {"game": "random-tree:width=4,depth=3", "max_nodes": 64, "positions": 8},
}


def usual(env_id):
    """An id's options in the tests that all share. Those that take a game get a Python one, not Othello again."""
    return ANY_GAMES["extra turns"] if env_id.startswith("Game") else {}


def policy_for(env):
    return "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"


def random_actions(rng, masks, wild=0.02):
    """An allowed action for each mask, or now and then any action."""
    ignored = rng.random((len(masks), 1)) < wild
    return (rng.random(masks.shape, np.float32) + (masks | ignored)).argmax(1)


class Soak:
    """Random steps in a vector environment, each of them checked."""

    def __init__(self, env_id, options, num_envs, seed=0):
        self.envs, self.rng = gym.make_vec(env_id, num_envs, **options), np.random.default_rng(seed)
        self.check(*self.envs.reset(seed=seed))

    def run(self, calls):
        """Returns how many episodes ended."""
        episodes = 0
        for _ in range(calls):
            actions = random_actions(self.rng, self.envs.action_masks())
            observations, rewards, ended, truncated, infos = self.envs.step(actions)
            self.check(observations, infos | {"reward": rewards})
            assert not truncated.any()
            if ended.any() and self.envs.autoreset_mode is AutoresetMode.DISABLED:
                self.check(*self.envs.reset(options={"reset_mask": ended}))
            episodes += int(ended.sum())
        return episodes

    def check(self, observations, infos):
        assert observations in self.envs.observation_space
        assert self.envs.action_masks().any(1).all()
        assert all(
            last in self.envs.single_observation_space for last in infos.get("final_obs", ()) if last is not None
        )
        for values in (*infos.values(), *infos.get("final_info", {}).values()):
            assert isinstance(values, dict) or values.dtype == object or np.isfinite(values).all()
