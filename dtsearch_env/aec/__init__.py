"""Any game as a PettingZoo environment. Importing this package needs PettingZoo."""

from dtsearch_env.aec.env import GameAECEnv

__all__ = ["GameAECEnv"]
