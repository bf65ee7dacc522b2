"""Redraws the pictures of the environment and of the replay in docs/images. The second needs Chromium on PATH."""

import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
from PIL import Image
from playwright.sync_api import sync_playwright

from agents import MGSS2
from dtsearch.explain.advice import Adviser
from dtsearch.explain.analysis import analyse
from dtsearch.replay import write_replay
from othello import Board

IMAGES = Path(__file__).parents[1] / "docs" / "images"
BOARD, COST = Board.parse("f5d6c3d3c4f4f6f3e6e7d7g6"), 0.003
STEPS_FROM_THE_END = 6


def draw_environment() -> None:
    env, policy = gym.make("OthelloMeta-v0", node_cost=COST, render_mode="rgb_array"), MGSS2()
    observation, _ = env.reset(seed=0, options={"board": BOARD})
    for _ in range(60):
        observation, _, done, _, _ = env.step(policy.predict(observation)[0])
        if done:
            break
    Image.fromarray(env.render()).save(IMAGES / "othello-meta.png")


def draw_replay() -> None:
    if (chromium := shutil.which("chromium")) is None:
        sys.exit("replay.png needs chromium on PATH")
    with tempfile.TemporaryDirectory() as folder, Adviser(f"mgss2:cost={COST}", 0) as adviser:
        file = Path(folder, "replay.html")
        write_replay(file, adviser.agent, BOARD, analyse(adviser, BOARD))
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
            window = {"width": 1400, "height": 820}
            page = browser.new_page(viewport=window, device_scale_factor=1.5, reduced_motion="reduce")
            page.goto(file.as_uri())
            for _ in range(STEPS_FROM_THE_END):
                page.keyboard.press("ArrowLeft")
            page.screenshot(path=IMAGES / "replay.png")


if __name__ == "__main__":
    draw_environment()
    draw_replay()
