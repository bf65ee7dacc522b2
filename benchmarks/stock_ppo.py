"""Stock PPO for the benchmark: `dtsearch benchmark --train PPO=benchmarks/stock_ppo.py:fit`."""

from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO


def fit(env: gym.Env[Any, Any], steps: int, seed: int) -> MaskablePPO:
    """The library's defaults, with masks and no discount."""
    torch.set_num_threads(1)
    policy = "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    return MaskablePPO(policy, env, gamma=1.0, seed=seed).learn(steps)
