"""A saved model's path as a spec: one of ours, or one that Stable-Baselines3 wrote."""

import importlib
import json
import zipfile
from typing import Any

from agents.base.tree_player import setting
from agents.meta_player import MetaPlayer
from dtsearch_core.errors import InputError
from dtsearch_env import Layout
from dtsearch_env.arguments import DEFAULT_COST
from dtsearch_env.meta.env import OthelloMetaEnv

TRAIN_EXTRA = "install it with: pip install 'dtsearch[train]', or pip install '.[train]' in a clone"
_LARGEST_HEADER = 2**26


def load_sb3(
    path: str,
    cost: float | None = None,
    slots: int | None = None,
    observation: str | None = None,
    ordering: str | None = None,
    q: str | None = None,
    env: Any = None,
) -> Any:
    """A PPO, A2C, MaskablePPO or DQN model. Such a file holds pickles, which run code: name only one that you trust.

    With any option it is a player, on an environment of its own that has those options.
    """
    given = {"node_cost": cost, "slots": slots, "observation": observation, "ordering": ordering, "q": q}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if not options:
        return _load(path, env)
    options["node_cost"] = setting(cost, env, "node_cost", DEFAULT_COST)
    options.setdefault("slots", Layout.of(env).slots)
    return MetaPlayer(_load(path, OthelloMetaEnv(**options)), **options)


def _load(path: str, env: Any) -> Any:
    package, name = _algorithm_of(path)
    try:
        algorithm = getattr(importlib.import_module(package), name)
    except ModuleNotFoundError as error:
        raise InputError(f"a Stable-Baselines3 model needs {error.name}; {TRAIN_EXTRA}") from None
    try:
        model = algorithm.load(path, device="cpu")
    except Exception as error:
        raise InputError(f"expected a {name} model, but loading failed with {type(error).__name__}: {error}") from error
    layout = Layout.of(env)
    expected = (layout.size,), layout.slots + 1
    found = model.observation_space.shape, getattr(model.action_space, "n", None)
    if found != expected:
        describe = "observations of shape {} and {} actions".format
        raise InputError(f"expected a model of {describe(*expected)}, found one of {describe(*found)}")
    return model


def _algorithm_of(path: str) -> tuple[str, str]:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as member:
            header = json.loads(member.read(_LARGEST_HEADER))
        policy = str(header["policy_class"])
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError("expected a Stable-Baselines3 model, found a damaged or foreign file") from error
    if "maskable" in (policy + str(header.get("rollout_buffer_class"))).lower():
        return "sb3_contrib", "MaskablePPO"
    return "stable_baselines3", "DQN" if "exploration_rate" in header else "PPO" if "clip_range" in header else "A2C"
