"""Redraws the pictures of the environments in docs/images."""

from pathlib import Path

import gymnasium as gym
from PIL import Image

from agents import MGSS2

IMAGES = Path(__file__).parents[1] / "docs" / "images"

if __name__ == "__main__":
    env, policy = gym.make("OthelloMeta-v0", node_cost=0.003, render_mode="rgb_array"), MGSS2()
    observation, _ = env.reset(seed=0, options={"board": "f5d6c3d3c4f4f6f3e6e7d7g6"})
    for _ in range(60):
        observation, _, done, _, _ = env.step(policy.predict(observation)[0])
        if done:
            break
    Image.fromarray(env.render()).save(IMAGES / "othello-meta.png")
