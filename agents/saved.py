"""The file of a Stable-Baselines3 model as a spec."""

from typing import Any

from agents.meta_player import MetaPlayer, merge_options, playing_env
from agents.sb3.archive import load_model
from agents.sb3.as_trained import as_trained, load_statistics, warn_of_another_cost
from agents.sb3.spaces import layout_of, options_for
from dtsearch_core.specs import user_object
from dtsearch_env.core.settings import problem_options, read_setting


def load_sb3(
    path: str,
    cost: float | None = None,
    slots: int | None = None,
    observation: str | None = None,
    ordering: str | None = None,
    q: str | None = None,
    env: Any = None,
    max_nodes: int | None = None,
    normalize: str | bool | None = None,
    game: Any = None,
    backup: str | None = None,
    budget: int | None = None,
) -> Any:
    """A saved model. Such a file holds pickles, which run code: name only one that you trust.

    `normalize` is the file that `VecNormalize.save` wrote, also a pickle, or False to feed the model unscaled
    observations whatever it was trained on. With any other option it is a player, on an environment of its own that has
    those options, the model's layout, and otherwise `env`'s. `observation` may be your own, as in `my_file.py:depths`.
    """
    model = load_model(path)
    given = {"node_cost": cost, "slots": slots, "observation": observation, "ordering": ordering, "q": q}
    given |= {"max_nodes": max_nodes, "backup": backup, "budget": budget}
    given = {name: value for name, value in given.items() if value is not None}
    if env is not None and not given:
        return _fitted_to(env, model, problem_options(env), normalize)
    inherited, own = problem_options(env), options_for(layout_of(model))
    if function := user_object(observation):
        given["observation"], own = function, {"slots": int(getattr(model.action_space, "n", 0)) - 1}
        own |= {"env": "OthelloMetaGame-v0" if budget else "GameMeta-v0", "observation_space": model.observation_space}
    if own.get("env", inherited.get("env")) != inherited.get("env"):  # another kind of tree, with options of its own
        inherited = {name: inherited[name] for name in ("game", "node_cost", "calibration") if name in inherited}
    elif own:
        inherited.pop("observation_space", None)
    options = merge_options(inherited | own, given | ({} if game is None else {"game": game}))
    policy = _fitted_to(home := playing_env(options), model, options, normalize)
    return MetaPlayer.on(home, policy) if given else policy


def _fitted_to(env: Any, model: Any, options: dict[str, Any], normalize: str | bool | None) -> Any:
    model.policy.env_options = options  # not on the model, whose `save` would store them
    if normalize is False:
        model._last_obs = model._last_original_obs = None  # so that a `MetaPlayer` does not refuse it either
    policy = as_trained(model, env, None if normalize is None or normalize is False else load_statistics(normalize))
    layout, cost, calibration = (read_setting(env, name) for name in ("layout", "node_cost", "calibration"))
    warn_of_another_cost(model, layout, cost, calibration.unit)
    return policy
