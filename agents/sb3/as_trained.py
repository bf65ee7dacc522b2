"""What a Stable-Baselines3 model was trained on, as far as its last observations show, and `VecNormalize`."""

import copy
import inspect
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from agents.sb3.archive import explaining_failure
from agents.sb3.spaces import check_spaces, layout_of, options_for, shapes_of
from dtsearch_core.errors import InputError
from dtsearch_core.user_code import unpickle
from dtsearch_env import Layout, TreeLayout
from dtsearch_env.core.settings import problem_options, read_setting
from dtsearch_env.meta.layout import from_log_scale

_LARGEST_STATISTICS = 2**30


class Normalized:
    """A model that takes the environment's own observations, and scales them by the `statistics` that it learned with.

    `statistics` is a `VecNormalize`. It is only read, so its running means do not move.
    """

    def __init__(self, model: Any, statistics: Any) -> None:
        self.model, self.statistics = model, statistics
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    @property
    def env_options(self) -> dict[str, Any]:
        return training_options(self.model)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """As the model's own `predict`. Masks go only to a model that takes them."""
        masks = {"action_masks": action_masks} if self._takes_masks else {}
        return self.model.predict(
            self.statistics.normalize_obs(observation), state, episode_start, deterministic, **masks
        )


def is_model(policy: Any) -> bool:
    return hasattr(type(policy), "get_vec_normalize_env")


def training_options(model: Any) -> dict[str, Any]:
    """The options of the environment that a model is attached to or was loaded for, or else what its spaces show."""
    if model.get_env() is None:
        return getattr(model.policy, "env_options", None) or options_for(layout_of(model))
    try:
        return problem_options(model.get_env())
    except InputError as error:
        warnings.warn(f"the options that are not given have their defaults, not the model's: {error}", stacklevel=4)
        return options_for(layout_of(model))


def detached(model: Any) -> Any:
    """A shallow copy that predicts as the model does and can be pickled: it has no environment, buffers or logger."""
    light = copy.copy(model)
    for name in set(model._excluded_save_params()) - {"device", "_vec_normalize_env"}:
        if not hasattr(getattr(model, name, None), "state_dict") and name in vars(model):
            setattr(light, name, None)
    light.policy = copy.copy(model.policy)
    with warnings.catch_warnings(action="ignore"):
        light.policy.env_options = training_options(model)
    return light


def load_statistics(path: Any) -> Any:
    """What `VecNormalize.save` wrote, which is a pickle."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"normalize must be the file that VecNormalize.save wrote, or false, got {path!r}")
    if not (file := Path(os.path.expanduser(path))).is_file():
        raise InputError(f"there is no file {path}")
    if file.stat().st_size > _LARGEST_STATISTICS:
        raise InputError(f"{path}: VecNormalize's statistics may take {_LARGEST_STATISTICS:,} bytes, found more")
    with explaining_failure(f"file of VecNormalize's statistics, {path},"):
        statistics = unpickle(file.read_bytes(), (file.resolve().parent, Path.cwd()))
    if not hasattr(type(statistics), "normalize_obs"):
        raise InputError(f"{path}: expected what VecNormalize.save writes, found a {type(statistics).__name__}")
    return statistics


def as_trained(model: Any, env: Any, statistics: Any = None) -> Any:
    """The model, if it can act in `env`: with `statistics` or its own `VecNormalize` if it learned from scaled ones."""
    space = getattr(env, "single_observation_space", env.observation_space)
    check_spaces(model, space, getattr(env, "single_action_space", env.action_space).n)
    layout = read_setting(env, "layout")
    if statistics is None:
        statistics = model.get_vec_normalize_env()
    scales, was_scaled = statistics is not None and statistics.norm_obs, _was_scaled(model, layout)
    if was_scaled and not scales:
        raise InputError(
            "this model was trained on scaled observations, as under VecNormalize; name the file that "
            "VecNormalize.save wrote, as in mine.zip:normalize=FILE" + ("; this one scales none" if statistics else "")
        )
    if not scales:
        if was_scaled is None and statistics is None and model._last_original_obs is not None and not model.get_env():
            warnings.warn("this model does not show whether it needs VecNormalize's statistics", stacklevel=2)
        return model
    if (found := shapes_of(statistics.observation_space)) != (expected := shapes_of(model.observation_space)):
        raise InputError(f"expected VecNormalize's statistics for observations of shape {expected}, found {found}")
    if was_scaled is False:
        raise InputError(
            "this model was trained on unscaled observations, so VecNormalize's statistics are not its own"
        )
    return Normalized(model, statistics)


def warn_of_another_cost(model: Any, layout: Layout | TreeLayout | None, cost: Any, unit: float) -> None:
    """`unit` is one tree unit in the game's units."""
    for seen in (model._last_obs, model._last_original_obs):
        if layout and isinstance(cost, float) and _is_unscaled(seen, layout):
            costs = unit * from_log_scale(layout.column(seen, "cost"))
            if not costs.min() / 2 <= cost <= 2 * costs.max():
                last = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (costs.min(), costs.max())))
                warnings.warn(f"a model last trained at cost {last} is used at {cost:g}", stacklevel=2)
            return


def _was_scaled(model: Any, layout: Layout | TreeLayout | None) -> bool | None:
    """None if the model does not show it.

    `_last_original_obs` alone will not do: DQN always sets it, and so does a `VecNormalize` that scales only rewards.
    """
    if layout is not None and _fits(model._last_obs, layout):
        return not _is_unscaled(model._last_obs, layout)
    if model._last_original_obs is None or hasattr(model, "replay_buffer_class"):
        return None
    statistics = model.get_vec_normalize_env()
    return True if statistics is None else statistics.norm_obs


def _fits(observations: Any, layout: Layout | TreeLayout) -> bool:
    if isinstance(layout, TreeLayout):
        return isinstance(observations, dict)
    return not isinstance(observations, dict) and np.shape(observations)[-1:] == (layout.size,)


def _is_unscaled(observations: Any, layout: Layout | TreeLayout) -> bool:
    if not _fits(observations, layout):
        return False
    if isinstance(layout, TreeLayout):
        parts, flag = [observations["globals"], observations["nodes"]], "expandable"
    else:
        parts, flag = [observations], "present"
    is_bounded = all((np.abs(part) <= 1).all() for part in parts)
    return is_bounded and bool(np.isin(layout.column(observations, flag), (0, 1)).all())
