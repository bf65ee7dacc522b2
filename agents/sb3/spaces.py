"""Which environment a Stable-Baselines3 model is for, as far as its spaces show."""

import itertools
from typing import Any

import gymnasium as gym

from dtsearch_core.errors import InputError
from dtsearch_env import Layout, TreeLayout
from dtsearch_env.whole_tree.layout import GROUPS


def layout_of(model: Any) -> Layout | TreeLayout | None:
    """The built-in layout that has the model's spaces, or None for a user's own observation."""
    shapes, actions = shapes_of(model.observation_space), int(getattr(model.action_space, "n", 0))
    if not isinstance(shapes, dict):
        layouts = (Layout(actions - 1, raw, game) for raw in (False, True) for game in (False, True))
        return next((layout for layout in layouts if shapes == (layout.size,)), None)
    if shapes.keys() != {"globals", "nodes", "parents"} or shapes["parents"] != (actions // 2 + 1,):
        return None
    for count in range(len(GROUPS)):
        for groups in itertools.combinations(GROUPS[1:], count):
            layout = TreeLayout(actions // 2, (GROUPS[0], *groups))
            spare = shapes["nodes"][-1] - len(layout.node_features)
            if shapes["globals"] == (len(layout.global_features),) and (spare > 0 if "state" in groups else not spare):
                return TreeLayout(layout.max_nodes, layout.groups, spare)
    return None


def options_for(layout: Layout | TreeLayout | None) -> dict[str, Any]:
    """The id, as `env`, and the options that give a layout."""
    if isinstance(layout, TreeLayout):
        return {"env": "GameSearch-v0", "max_nodes": layout.max_nodes, "observation": layout.observation}
    if layout is None:
        return {}
    env_id = "OthelloMetaGame-v0" if layout.game else "GameMeta-v0"
    return {"env": env_id, "slots": layout.slots, "observation": layout.observation}


def check_spaces(model: Any, observation_space: gym.Space[Any], actions: int) -> None:
    """Refuse a model that cannot act in an environment, and say which one it would fit."""
    expected = shapes_of(observation_space), int(actions)
    found = shapes_of(model.observation_space), getattr(model.action_space, "n", None)
    if (_comparable(found[0]), found[1]) != (_comparable(expected[0]), expected[1]):
        describe = "observations of shape {} and {} actions".format
        options = ", ".join(f"{name}={value}" for name, value in options_for(layout_of(model)).items())
        advice = f"it fits {options}" if options else "for an observation of your own, give that function"
        raise InputError(f"expected a model of {describe(*expected)}, found one of {describe(*found)}; {advice}")


def _comparable(shapes: Any) -> Any:
    """Stable-Baselines3 moves an image's channels first by itself."""
    if isinstance(shapes, dict):
        return {key: _comparable(shape) for key, shape in shapes.items()}
    return sorted(shapes) if len(shapes or ()) == 3 else shapes


def shapes_of(space: gym.Space[Any]) -> Any:
    return {key: shapes_of(part) for key, part in space.items()} if isinstance(space, gym.spaces.Dict) else space.shape
