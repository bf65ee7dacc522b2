"""What `speed.py` measures in new processes: start-up times, and memory."""

import os
import subprocess
import sys
import tempfile
import time

FIRST_STEP = """
import gymnasium as gym
import dtsearch_env

env = gym.make("OthelloMeta-v0")
env.reset(seed=0)
env.step(1)
"""
# Not getrusage, whose peak a process inherits from its parent.
_PEAK_MEMORY = f"""{FIRST_STEP}
from agents import MGSS2

policy, (observation, _) = MGSS2(), env.reset()
for _ in range(20_000):
    observation, _, done, _, _ = env.step(policy.predict(observation)[0])
    if done:
        observation, _ = env.reset()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def _python(*arguments: str, **variables: str) -> tuple[float, subprocess.CompletedProcess[str]]:
    start = time.perf_counter()
    result = subprocess.run([sys.executable, *arguments], env=os.environ | variables, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"a process failed:\n{result.stderr}")
    return time.perf_counter() - start, result


def cold_seconds(*arguments: str) -> list[float]:
    """One run on an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        seconds, result = _python(*arguments, DTSEARCH_CACHE=cache)
    if "compiling" not in result.stderr:
        raise RuntimeError("a first use did not say that it was compiling")
    return [seconds]


def warm_seconds(rounds: int, *arguments: str) -> list[float]:
    _python(*arguments)
    return [_python(*arguments)[0] for _ in range(rounds)]


def peak_megabytes() -> list[float]:
    """Of a process that loads its compiled code. Linux alone reports it."""
    if not os.path.exists("/proc/self/status"):
        return []
    _python("-c", _PEAK_MEMORY)
    return [int(_python("-c", _PEAK_MEMORY)[1].stdout) / 1024]
