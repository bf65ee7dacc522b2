"""`Problem`: an environment's id and options, checked once, from which any process makes that environment."""

import inspect
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

import agents
from agents.specs import digest_files, files_named
from dtsearch.measure.digests import digest_of
from dtsearch_core.errors import InputError, check_choice
from dtsearch_core.specs import suggest, user_object
from dtsearch_env import Calibration, Game, Layout, TreeLayout, make_game
from dtsearch_env.core.arguments import DEFAULT_NODE_CAP
from dtsearch_env.core.settings import problem_options, scoring_options
from dtsearch_env.games.compiled import is_othello
from dtsearch_env.measuring.fingerprint import fingerprint
from dtsearch_env.positions.oracle import Oracle
from dtsearch_env.positions.sets import Decisions
from dtsearch_env.whole_tree.layout import DEFAULT_OBSERVATION
from othello.evaluator import Evaluator

WHOLE_GAMES = "OthelloMetaGame-v0"
_FOR_ANY_GAME = {"OthelloMeta-v0": "GameMeta-v0", "OthelloSearch-v0": "GameSearch-v0"}
IDS = (*_FOR_ANY_GAME, *_FOR_ANY_GAME.values(), WHOLE_GAMES)
# Whose environment it is: the policy's, as given; the same tree as our agents read it; or the paper's tree.
AS_GIVEN, BUILT_IN, PAPER = "as given", "built-in", "paper"
_TREE_OPTIONS = ("slots", "max_nodes", "ordering", "q", "backup", "model", "observation", "observation_space")
_NAMING_OBJECTS = ("observation", "observation_space", "evaluator")


class Problem:
    """What policies are scored on.

    Args:
        env: an id, or an environment in any form, whose id and options are then read. By default it is
            `OthelloMeta-v0`, or `GameMeta-v0` if there is a `game`.
        options: the id's, but for `positions` and `split`. One that is None has its default. A function or a space may
            be named as `my_file.py:name`, and an `opponent` by its spec.

    Attributes:
        id, game, max_nodes: as the environment has them.
        cost: of a node, or its range as [low, high].
        unit, widest: one tree unit in the game's units, and the most moves that were seen in a state.
        oracle: its name, or None in whole games.
    """

    def __init__(self, env: Any = None, **options: Any) -> None:
        options = {name: value for name, value in options.items() if value is not None or name == "opponent"}
        if not isinstance(env, str | None):
            env, options = _read(env, options)
        usual = "GameMeta-v0" if "game" in options else "OthelloMeta-v0"
        self.id = check_choice("env", usual if env is None else env.removeprefix("dtsearch_env:"), IDS)
        self.is_whole_games, self.is_whole_tree = self.id == WHOLE_GAMES, "Search" in self.id
        self._given, self._options = options, self._checked(options)
        made = self.make(AS_GIVEN)
        self.game: Game = made.game
        self.layout, self.max_nodes, self.oracle = made.layout, made.max_nodes, made.scoring.get("oracle")
        self.unit, self.widest = made.calibration.unit, made.calibration.widest
        self.is_plain_othello = _is_plain_othello(self.game)
        low, high = made.cost_range
        self.cost: Any = low if low == high else [low, high]
        self.slots = getattr(made, "slots", None)
        self.tree = {name: getattr(made, name) for name in ("ordering", "q", "backup") if hasattr(made, name)}
        self.scoring, self.budget = made.scoring, getattr(made, "budget", None)
        # So that neither another environment nor a worker measures the game again.
        self._options |= {"calibration": made.calibration, "evaluator": made.evaluator}
        self._options |= {"game": self.game} if self.id.startswith("Game") else {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Specs stay specs, so that each worker makes its own game and opponent."""
        return _remade, (self.id, self._given, self._options["calibration"])

    def view(self, wanted: str) -> str:
        """`AS_GIVEN`, `BUILT_IN` or `PAPER`; or an earlier one of these, if that is the same environment."""
        is_papers = self.tree == {"ordering": "random", "q": "paper"} and self.max_nodes == DEFAULT_NODE_CAP
        if wanted == PAPER and not (is_papers and self.slots != "all"):
            return PAPER
        if isinstance(self.layout, TreeLayout):
            shows_all = set(DEFAULT_OBSERVATION.split("+")) <= set(self.layout.groups)
        else:
            shows_all = isinstance(self.layout, Layout) and not self.layout.raw
        return AS_GIVEN if wanted == AS_GIVEN or shows_all else BUILT_IN

    def make(self, view: str, positions: Any = None) -> Any:
        """A single environment on a `PositionSet`. With none, it only shows the settings."""
        options, env_id = dict(self._options), self.id
        for name in {AS_GIVEN: (), BUILT_IN: ("observation", "observation_space"), PAPER: _TREE_OPTIONS}[view]:
            options.pop(name, None)
        if view == PAPER:
            env_id = env_id.replace("Search", "Meta")
        if not self.is_whole_games:
            game = options.get("game") or make_game()
            options["positions"] = Decisions([], Oracle(game, "search")) if positions is None else positions
            options["reward"] = "step" if options.get("reward") == "belief" else options.get("reward", "step")
        return _class_of(env_id)(**options)

    def describe(self, scoring: bool = True) -> dict[str, Any]:
        """For a report: JSON values, in which a user's object stands as its name. `scoring` adds how it pays."""
        about = {"env": self.id, "game": self.game.name, "value_name": self.game.value_name, "node_cost": self.cost}
        options = {"max_nodes": self.max_nodes, **self.tree, **(self.scoring if scoring else {}), "budget": self.budget}
        options["observation"] = self.layout.observation if self.layout else None
        said = {"game", "node_cost", "slots", "observation_space", *(() if scoring else self.scoring)}
        said |= {"calibration"} if isinstance(self._given.get("calibration"), Calibration) else set()
        options |= {name: self._given[name] for name in self._given.keys() - said}
        named = {name: _name_of(options[name]) for name in sorted(options) if options[name] is not None}
        return about | {"slots": self.slots, "oracle": named.pop("oracle", None), "options": named}

    def settings(self) -> dict[str, Any]:
        """For a run's folder: all that results depend on, but for what is as it always was in `OthelloMeta-v0`."""
        others = self._given.keys() - {"game", "node_cost", "slots", "oracle", "evaluator"}
        settings = {name: _identity_of(self._given[name], self._options[name]) for name in sorted(others)}
        settings |= {} if self.id in ("OthelloMeta-v0", "GameMeta-v0") else {"env": self.id}
        return {"node_cost": self.cost, "slots": self.slots, **game_settings(self.game), **settings}

    def _checked(self, given: dict[str, Any]) -> dict[str, Any]:
        known = set(inspect.signature(_class_of(_FOR_ANY_GAME.get(self.id, self.id))).parameters) | {"game"}
        options = dict(given)
        for name in sorted(options.keys() - known):
            takes = ", ".join(sorted(known))
            raise InputError(f"{self.id} has no option {name!r}; {suggest(name, known)}it takes {takes}")
        for name in options.keys() & _NAMING_OBJECTS:
            options[name] = found if (found := user_object(options[name])) is not None else options[name]
        if self.id.startswith("Game"):
            options["game"] = make_game(options.get("game", "othello"))
        elif not is_othello(game := make_game(options.pop("game", "othello"))):
            advice = f"use {_FOR_ANY_GAME[self.id]}" if self.id in _FOR_ANY_GAME else "play whole games with match"
            raise InputError(f"{self.id} is for othello alone; for {game.name}, {advice}")
        else:
            options.setdefault("evaluator", game.evaluator)  # type: ignore[attr-defined]
        if "opponent" in options and options["opponent"] is None:
            raise InputError("opponent=None is self-play, in which a policy has no one to score against")
        if isinstance(opponent := options.get("opponent"), str) and opponent != "random":
            options["opponent"] = agents.make_player(opponent)
        return options


def game_settings(game: Game) -> dict[str, Any]:
    """What tells a game and its evaluator from any other. Othello as it ships needs nothing."""
    return {} if _is_plain_othello(game) else {"game": game.name, "fingerprint": fingerprint(game)}


def _is_plain_othello(game: Any) -> bool:
    return is_othello(game) and Evaluator.shipped().matches(game.evaluator.fingerprint)


def _read(env: Any, given: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    options = problem_options(env) | scoring_options(env)
    if "game" not in options:
        raise InputError(f"env must be one of {', '.join(IDS)}, or such an environment, got {env}")
    if given.keys() & {"game", "evaluator"}:
        del options["calibration"]
    if "observation" in given:
        options.pop("observation_space", None)
    options.pop("evaluator", None)  # the game has it
    options["node_cost"] = getattr(env.unwrapped, "cost_range", options["node_cost"])  # not one episode's draw
    if isinstance(cost := options["node_cost"], tuple) and cost[0] == cost[1]:
        options["node_cost"] = cost[0]
    env_id, options = options.pop("env"), options | given
    is_for_othello = isinstance(options["game"], Game) and is_othello(options["game"])
    return env_id.replace("Game", "Othello") if is_for_othello and env_id != WHOLE_GAMES else env_id, options


def _remade(env_id: str, given: dict[str, Any], calibration: Any) -> Problem:
    return Problem(env_id, **given | {"calibration": calibration})


def _class_of(env_id: str) -> Any:
    return load_env_creator(str(gym.spec(env_id).entry_point))


def _name_of(option: Any) -> Any:
    if isinstance(option, str | int | float):
        return option
    return str(option) if hasattr(option, "__fspath__") else getattr(option, "__name__", type(option).__name__)


def _identity_of(given: Any, made: Any) -> Any:
    """An option as a run's setting, which changes with any code or file that it names."""
    if isinstance(given, int | float):
        return given
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        files = digest_files([str(given), *files_named(str(given))])
        return [str(given), *files.values()] if files else str(given)
    return getattr(made, "fingerprint", None) or digest_of(given).text
