"""The file of a Stable-Baselines3 model as a spec."""

from typing import Any

from agents.meta_player import MetaPlayer, merge_options, playing_env
from agents.sb3.archive import load_model
from agents.sb3.as_trained import as_trained, load_statistics, warn_of_another_cost
from dtsearch_core.errors import InputError
from dtsearch_env import Layout
from dtsearch_env.core.arguments import DEFAULT_COST
from dtsearch_env.core.settings import read_setting, search_options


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
) -> Any:
    """A saved model. Such a file holds pickles, which run code: name only one that you trust.

    `normalize` is the file that `VecNormalize.save` wrote, also a pickle, or False to feed the model unscaled
    observations whatever it was trained on. With any other option it is a player, on an environment of its own that has
    those options and otherwise `env`'s.
    """
    given = {"node_cost": cost, "slots": slots, "observation": observation, "ordering": ordering, "q": q}
    given = {name: value for name, value in (given | {"max_nodes": max_nodes}).items() if value is not None}
    if not given:
        return _load(path, env, normalize)
    own = playing_env(merge_options(search_options(env), given | ({} if game is None else {"game": game})))
    return MetaPlayer.on(own, _load(path, own, normalize))


def _load(path: str, env: Any, normalize: str | bool | None) -> Any:
    layout = Layout.of(env)
    model = load_model(path)
    expected = (layout.size,), layout.slots + 1
    found = model.observation_space.shape, getattr(model.action_space, "n", None)
    if found != expected:
        describe = "observations of shape {} and {} actions".format
        raise InputError(f"expected a model of {describe(*expected)}, found one of {describe(*found)}")
    model.policy.env_options = search_options(env)  # not on the model, whose `save` would store them
    warn_of_another_cost(model, layout, read_setting(env, "node_cost", DEFAULT_COST))
    if normalize is False:
        model._last_obs = model._last_original_obs = None  # so that a `MetaPlayer` does not refuse it either
    return as_trained(model, layout, None if normalize is None or normalize is False else load_statistics(normalize))
