"""`Settings`: everything that a training run's result depends on."""

import dataclasses
import functools
import os
from typing import Any

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_env import Layout, make_game
from dtsearch_env.core.arguments import DEFAULT_COST, check_cost_range
from dtsearch_env.games.compiled import has_priors
from dtsearch_env.growth.q_model import ORDERINGS, Q_MODELS
from dtsearch_env.measuring.calibrating import unit_of
from dtsearch_env.meta.features import MAX_BUDGET
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.search.influence import MAX_RANKED

DECISION, ANY_DECISION, GAME = "OthelloMeta-v0", "GameMeta-v0", "OthelloMetaGame-v0"
SEARCH, ANY_SEARCH = "OthelloSearch-v0", "GameSearch-v0"
ALGORITHMS = ("voc", "bmps", "ppo", "tree")
TEACHERS = ("mgss2", "mgssx")
MAX_ROUNDS, MAX_EPISODES, MAX_GAMES, MAX_STEPS = 10_000, 20_000, 4_000, 10**9


def default_algorithm(env: str | None) -> str:
    return "tree" if env in (SEARCH, ANY_SEARCH) else "voc"


@dataclasses.dataclass(frozen=True)
class Settings:
    """See `dtsearch train --help`. What is None takes the default of its algorithm and environment."""

    algo: Any = None
    env: Any = None
    node_cost: Any = None
    warm_start: str | None = None
    observation: Any = None
    slots: int = DEFAULT_SLOTS
    ordering: Any = None
    q: Any = None
    budget: Any = None
    positions: str | None = None
    rounds: Any = None
    episodes: Any = None
    steps: Any = None
    validation: Any = None
    seed: int = 0
    game: str = "othello"

    def __post_init__(self) -> None:
        if not isinstance(self.game, str):
            raise InputError("a run's game must be a spec, such as my_file.py:MyGame, so that the run can be resumed")
        self._settle_choices()
        if self.game != "othello" and self.env == GAME:
            raise InputError(f"{GAME} is for othello alone, not for {self.game}")
        if self.game != "othello":
            object.__setattr__(self, "env", ANY_SEARCH if self.algo == "tree" else ANY_DECISION)
        defaults = self._defaults()
        for name in ("node_cost", "budget", "rounds", "episodes", "steps", "validation"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, defaults.get(name))
            elif name not in defaults:
                raise InputError(f"--{name.replace('_', '-')} does not apply to {self.algo} on {self.env}")
        if self.node_cost is not None:
            low, high = check_cost_range(self.node_cost, self.unit)
            if not low:
                raise InputError("training needs a node cost above 0")
            object.__setattr__(self, "node_cost", (low, high))
        self._check_counts()
        self._check_combination()

    def _settle_choices(self) -> None:
        self._choose("algo", ALGORITHMS, default_algorithm(self.env))
        if self.algo == "tree":
            self._choose("env", (SEARCH, ANY_SEARCH))
            self._choose("observation", ("belief", "raw"))
            self._choose("ordering", ORDERINGS, "plausible" if has_priors(make_game(self.game)) else "random")
            self._choose("q", Q_MODELS, "rich")
            if self.slots != DEFAULT_SLOTS:
                raise InputError(f"--slots does not apply to {self.env}, which shows the whole tree")
            return
        if self.env in (SEARCH, ANY_SEARCH):
            raise InputError(f"{self.algo} scores slots, and {self.env} has none: train on it with --algo tree")
        self._choose("env", (DECISION, ANY_DECISION, GAME))
        self._choose("observation", ("analytic", "raw"))
        self._choose("ordering", ORDERINGS, "random")
        self._choose("q", Q_MODELS, "paper")

    def _choose(self, name: str, allowed: tuple[str, ...], default: str | None = None) -> None:
        """With no `default`, the first that is allowed is the default."""
        given = getattr(self, name)
        object.__setattr__(self, name, default or allowed[0] if given is None else check_choice(name, given, allowed))

    def _defaults(self) -> dict[str, Any]:
        defaults: dict[str, Any]
        if self.algo == "tree":
            return {"node_cost": DEFAULT_COST * self.unit, "validation": 4_000, "episodes": 5_000, "rounds": 8}
        if self.env == GAME:
            defaults, episodes = {"budget": 4_000, "validation": 200}, 40
        else:
            defaults, episodes = (
                {"node_cost": DEFAULT_COST * self.unit, "validation": 4_000},
                6_000 if self.algo == "voc" else 1_000,
            )
        amount = {"steps": 500_000} if self.algo == "ppo" else {"episodes": episodes}
        return defaults | amount | {"rounds": {"voc": 4, "bmps": 12, "ppo": 8}[self.algo]}

    def _check_counts(self) -> None:
        most = MAX_GAMES if self.env == GAME else MAX_EPISODES
        limits = {
            "slots": (1, MAX_RANKED),
            "budget": (1, MAX_BUDGET),
            "rounds": (1, MAX_ROUNDS),
            "seed": (0, 2**32 - 1),
        }
        for name, ends in (limits | {"episodes": (2, most), "validation": (2, most), "steps": (1, MAX_STEPS)}).items():
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), *ends)

    def _check_combination(self) -> None:
        if self.warm_start is not None:
            check_choice("warm-start", self.warm_start, TEACHERS)
            if self.algo != "ppo":
                raise InputError("--warm-start is for --algo ppo")
        if self.observation == "raw" and (self.algo == "bmps" or self.warm_start):
            raise InputError("bmps and --warm-start read analytic features, which --observation raw leaves out")
        if self.env == GAME and (self.algo == "voc" or self.positions):
            raise InputError(f"{GAME} has no oracle and no positions: train on it with --algo bmps or --algo ppo")

    @functools.cached_property
    def unit(self) -> float:
        """One tree unit, in the game's."""
        return unit_of(make_game(self.game))

    @property
    def position_source(self) -> int | str | None:
        """As the environments take it: a number of the game's own positions, or a file."""
        is_count = self.positions and self.positions.isdecimal() and not os.path.exists(self.positions)
        return int(str(self.positions)) if is_count else self.positions

    @property
    def layout(self) -> Layout:
        return Layout(self.slots, self.observation == "raw", self.env == GAME)

    @property
    def env_options(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in ("observation", "slots", "ordering", "q")}
        return shared | ({"budget": self.budget} if self.env == GAME else {"node_cost": self.node_cost})

    @functools.cached_property
    def scorer_options(self) -> dict[str, Any]:
        tree = {"ordering": self.ordering, "q": self.q, "game": make_game(self.game).name}
        return tree | {"budget": self.budget or 0, "costs": self.node_cost or (0, 0)}
