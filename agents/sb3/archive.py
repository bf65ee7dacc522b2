"""Reading the `.zip` of a Stable-Baselines3 model, which does not name the algorithm that wrote it."""

import base64
import contextlib
import importlib
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_core.user_code import hiding_note, unpickle

TRAIN_EXTRA = "install it with: pip install 'dtsearch[train]', or pip install '.[train]' in a clone"
_TRAIN_PACKAGES = ("stable_baselines3", "sb3_contrib", "torch")
_LARGEST_HEADER = 2**28
_NETWORK = ("policy_class", "policy_kwargs")
# The first row that fits names the algorithm: a base class of the policy, and a setting that the model saved.
_ALGORITHMS = (
    ("MaskableActorCriticPolicy", "clip_range", "sb3_contrib.MaskablePPO"),
    ("RecurrentActorCriticPolicy", "clip_range", "sb3_contrib.RecurrentPPO"),
    ("ActorCriticPolicy", "cg_max_steps", "sb3_contrib.TRPO"),
    ("ActorCriticPolicy", "clip_range", "stable_baselines3.PPO"),
    ("ActorCriticPolicy", "vf_coef", "stable_baselines3.A2C"),
    ("QRDQNPolicy", "exploration_rate", "sb3_contrib.QRDQN"),
    ("DQNPolicy", "exploration_rate", "stable_baselines3.DQN"),
    ("ARSPolicy", "n_delta", "sb3_contrib.ARS"),
)


def load_model(path: str) -> Any:
    """The model, as an instance of its own algorithm. Its classes are sought beside it, then in the current folder."""
    header, folders = _read_header(path), (Path(path).resolve().parent, Path.cwd())
    objects = {}
    with explaining_failure("model"):
        for key, entry in header.items():
            if isinstance(entry, dict) and ":serialized:" in entry:
                # Stable-Baselines3 would go on without what it cannot load, which for the network means another one.
                with contextlib.suppress(*() if key in _NETWORK else (Exception,)):
                    objects[key] = unpickle(base64.b64decode(entry[":serialized:"]), folders)
        algorithm = _algorithm_of(objects.get("policy_class"), header)
    with explaining_failure(f"{algorithm.__name__} model"):
        return algorithm.load(path, device="cpu", custom_objects=objects)


@contextlib.contextmanager
def explaining_failure(kind: str) -> Iterator[None]:
    """Turn whatever goes wrong in a pickle's code into one line."""
    try:
        yield
    except InputError:
        raise
    except ModuleNotFoundError as error:
        ours = str(error.name).partition(".")[0] in _TRAIN_PACKAGES
        advice = TRAIN_EXTRA if ours else "install it, or put it beside the file or in the current folder"
        raise InputError(f"this {kind} needs the module {error.name}; {advice}{hiding_note(error)}") from error
    except (Exception, SystemExit) as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"loading this {kind} failed with {type(error).__name__}: {cause}{hiding_note(error)}"
        ) from error


def _read_header(path: str) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as member:
            if archive.getinfo("data").file_size > _LARGEST_HEADER:
                raise InputError(f"a model's settings may take {_LARGEST_HEADER:,} bytes, and this one's take more")
            header = json.loads(member.read(_LARGEST_HEADER))
        header["policy_class"]
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError("expected a Stable-Baselines3 model, found a damaged or foreign file") from error
    return header


def _algorithm_of(policy: Any, header: dict[str, Any]) -> Any:
    bases = {base.__name__ for base in getattr(policy, "__mro__", ())}
    for base, setting, algorithm in _ALGORITHMS:
        if base in bases and setting in header:
            package, name = algorithm.split(".")
            return getattr(importlib.import_module(package), name)
    known = ", ".join(sorted(algorithm.partition(".")[2] for _, _, algorithm in _ALGORITHMS))
    found = f"{policy.__module__}.{policy.__name__}" if bases else "not a class"
    raise InputError(
        f"expected a model of {known}, found one whose policy is {found}; "
        "name a class of your own that loads it, as in my_file.py:MyPolicy"
    )
