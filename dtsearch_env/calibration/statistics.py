"""`Calibration`: what has been measured about a game's values and their successors, and its file."""

import functools
import hashlib
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice, check_flag, check_integer, check_number
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.growth.constants import constants_for
from dtsearch_env.growth.q_model import (
    DEVIATION,
    LAST_COLUMN,
    LUCK_SHAPE,
    MIN_DEVIATION,
    MIN_SPREAD,
    ORDERINGS,
    Q_MODEL,
    Q_MODELS,
    RANKED_DRAWS,
    REGRESSION_SHAPE,
    TABLE_SHAPE,
    with_caution,
)
from dtsearch_env.growth.rules import MAX_MOVES
from dtsearch_env.search.normal_tables import FIRST_DRAWS, MAX_DRAWS

FORMAT_VERSION = 2  # version 1 is Othello's alone, and lacks the fields after the fingerprint
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "calibration.npz"
REGRESSIONS_SHAPE = (len(ORDERINGS), len(Q_MODELS), *REGRESSION_SHAPE)
LUCKS_SHAPE = (len(ORDERINGS), len(Q_MODELS), *LUCK_SHAPE)
TREE_SCALE = 2.5  # a game's scale in tree units, and Othello's in discs
SCALE_LIMITS = (1e-30, 1e30)
_SHAPES = {"offset": TABLE_SHAPE, "spread": TABLE_SHAPE, "regressions": REGRESSIONS_SHAPE}
_FACTS = ("scale", "value_range", "widest", "has_priors", "stretch")
_LARGEST = 10_000
_PROOF_MARGIN = 2.0**-13  # of half the range: how far inside it an estimate stays


@dataclass(frozen=True)
class Traits:
    """What kind of game it is. In any game but Othello, the constants of a search follow from these.

    Args:
        width: the mean number of moves in a decision.
        ranked_width: the width at which the best move would come as early by chance as it does by the priors.
        noise: the share of a change in a value that the next ply takes back, from 0 to 1.
        contrast: how far apart one more ply moves the two best moves, as a share of what q expects. It is low where
            rivals change together, or where changes are rare and large.
    """

    width: float = 10.0
    ranked_width: float = 10.0
    noise: float = 0.1
    contrast: float = 0.7

    def __post_init__(self) -> None:
        limits = {"width": (1, MAX_MOVES), "ranked_width": (1, MAX_MOVES), "noise": (0, 1), "contrast": (0.01, 1)}
        for name, (least, greatest) in limits.items():
            check_number(name, getattr(self, name), least, greatest)


@dataclass(frozen=True, eq=False)
class Calibration:
    """How a game's values change when a state is searched one ply deeper. `dtsearch_env.calibrate` measures one.

    Args:
        offset, spread: shape (65, 21), by stage of the game and number of successors. The mean and the standard
            deviation of the best successor's value less the static value, in tree units.
        regressions: shape (2, 3, 4, 5, 2, 10). They refine q, for each ordering and model of q.
        evaluator_fingerprint: names the evaluator, or the game, that was measured.
        scale: the usual size of that change, in the game's units. It is 2.5 tree units.
        value_range: the least and the greatest result for player 0, or None if there are no bounds.
        widest: the most moves that a state was seen to have.
        has_priors: whether the game ranks its moves.
        luck: for a game of chance, shape (2, 3, 37, 3): what a chance node's first outcomes tell of all of them.
        stretch: for estimates that are far smaller than the results that they foretell: the factor that they are
            multiplied by, and the greatest result, which they then approach.
        traits: None for Othello, which has constants of its own.
    """

    offset: np.ndarray
    spread: np.ndarray
    regressions: np.ndarray
    evaluator_fingerprint: str | None = None
    scale: float = TREE_SCALE
    value_range: tuple[float, float] | None = (-64.0, 64.0)
    widest: int = FIRST_DRAWS
    has_priors: bool = True
    luck: np.ndarray | None = None
    stretch: tuple[float, float] | None = None
    traits: Traits | None = None

    def __post_init__(self) -> None:
        for name, shape in (_SHAPES | ({} if self.luck is None else {"luck": LUCKS_SHAPE})).items():
            table = getattr(self, name)
            if np.shape(table) != shape or not (np.abs(table) < _LARGEST).all():
                raise InputError(f"a calibration's {name} must have shape {shape} and values within ±{_LARGEST:,}")
        if np.min(self.spread) < MIN_SPREAD / 2:
            raise InputError(f"a calibration's spread must be at least {MIN_SPREAD / 2}")
        if self.luck is not None and np.min(self.luck[..., DEVIATION]) < MIN_DEVIATION / 2:
            raise InputError(f"the deviations in a calibration's luck must be at least {MIN_DEVIATION / 2}")
        check_number("scale", self.scale, *SCALE_LIMITS)
        check_integer("widest", self.widest, 1, MAX_MOVES)
        check_flag("has_priors", self.has_priors)
        object.__setattr__(self, "value_range", check_range(self.value_range))
        if self.stretch is not None:
            if not isinstance(self.stretch, tuple | list) or len(self.stretch) != 2:
                raise InputError(f"stretch must be (factor, greatest result) or None, got {self.stretch!r}")
            object.__setattr__(self, "stretch", tuple(check_number("stretch", x, *SCALE_LIMITS) for x in self.stretch))

    @property
    def fingerprint(self) -> str:
        """Names these tables."""
        return hashlib.sha256(b"".join(np.float32(getattr(self, name)).tobytes() for name in _SHAPES)).hexdigest()[:16]

    @property
    def unit(self) -> float:
        """One tree unit, in the game's units. For Othello it is one disc."""
        return self.scale / TREE_SCALE

    @staticmethod
    @functools.cache
    def shipped() -> "Calibration":
        """Othello's, with the shipped evaluator."""
        return Calibration.load(SHIPPED_FILE)

    @classmethod
    def load(cls, path: StrPath) -> "Calibration":
        """Read the `.npz` file at `path`, which `save` wrote."""
        stored = StoredArrays(path, "calibration", FORMAT_VERSION)
        offset, spread, regressions = (stored.array(name, np.float32, shape) for name, shape in _SHAPES.items())
        facts = {name: stored.about.get(name) for name in _FACTS} if stored.version > 1 else {}
        if "luck" in stored.arrays:
            facts["luck"] = stored.array("luck", np.float32, LUCKS_SHAPE)
        try:
            if (traits := stored.about.get("traits")) is not None:
                if not isinstance(traits, dict):
                    raise InputError(f"traits must be a mapping, got {traits!r}")
                facts["traits"] = Traits(**{name: traits.get(name) for name in asdict(Traits())})  # type: ignore[arg-type]
            return cls(offset, spread, regressions, stored.about.get("evaluator"), **facts)  # type: ignore[arg-type]
        except InputError as error:
            raise StorageError(f"{path}: {error}") from None

    def save(self, path: StrPath, about: dict[str, Any] | None = None) -> None:
        """Write a `.npz` file at `path`. `about` adds JSON values of your own to its header."""
        names = [*_SHAPES, *([] if self.luck is None else ["luck"])]
        arrays = {name: np.asarray(getattr(self, name), np.float32) for name in names}
        facts = {"evaluator": self.evaluator_fingerprint} | {name: getattr(self, name) for name in _FACTS}
        facts["traits"] = self.traits and asdict(self.traits)
        save_arrays(path, "calibration", FORMAT_VERSION, arrays, facts | (about or {}))

    def model(self, ordering: str = "random", q: str = "paper") -> np.ndarray:
        """The tables for one `ordering` and one model of `q`, as the array of one record that kernels take."""
        plausible = check_choice("ordering", ordering, ORDERINGS) == "plausible"
        check_choice("q", q, Q_MODELS)
        model = np.zeros(1, Q_MODEL)
        low, high = self.value_range or (-math.inf, math.inf)
        model["unit"], model["centre"] = self.unit, (low + high) / 2 if self.value_range else 0.0
        model["ceiling"] = (high - low) / 2 / self.unit * (1 - _PROOF_MARGIN)
        model["offset"], model["spread"], model["column"] = self.offset, self.spread, self._columns()
        model["luck"] = (0, 1, 1) if self.luck is None else self.luck[ORDERINGS.index(ordering), Q_MODELS.index(q)]
        model["regression"] = self.regressions[ORDERINGS.index(ordering), Q_MODELS.index(q)]
        model["plausible"], model["refits"], model["rich"] = plausible, plausible or q != "paper", q == "rich"
        every_draw = FIRST_DRAWS if self.widest <= FIRST_DRAWS else min(2 * self.widest, MAX_DRAWS)
        model["max_draws"] = RANKED_DRAWS if plausible and self.has_priors else every_draw
        model["caution"] = 1.0
        if self.stretch:
            model["stretch"], model["reach"] = self.stretch[0], self.stretch[1] / self.unit
        if self.traits is None:
            return model
        model["width"] = width = self.traits.ranked_width if plausible else self.traits.width
        model["noise"], model["contrast"] = self.traits.noise, self.traits.contrast
        model["max_draws"] = min(max(model["max_draws"].item(), round(width)), every_draw)
        constants = constants_for(model, "paper")
        return with_caution(model, constants["caution"], constants["fading"])

    def _columns(self) -> np.ndarray:
        """A narrow game has a column for each number of moves, and a wide one spreads them by their logarithm."""
        counts = np.arange(MAX_MOVES + 1)
        if self.widest > FIRST_DRAWS:
            counts = 1 + np.rint((LAST_COLUMN - 1) * np.log(np.maximum(counts, 1)) / math.log(self.widest))
        return np.minimum(counts, LAST_COLUMN)


def check_range(value_range: Any) -> tuple[float, float] | None:
    if value_range is None:
        return None
    if not isinstance(value_range, tuple | list) or len(value_range) != 2:
        raise InputError(f"value_range must be (least, greatest) or None, got {value_range!r}")
    low, high = (check_number("each end of value_range", end, -SCALE_LIMITS[1], SCALE_LIMITS[1]) for end in value_range)
    if not low < high:
        raise InputError(f"value_range must rise from its least to its greatest, got {value_range!r}")
    return low, high


def blank_calibration(**facts: Any) -> Calibration:
    """Tables to be fitted: no offset, a spread of one, and no regression."""
    offset, spread = np.zeros(TABLE_SHAPE, np.float32), np.ones(TABLE_SHAPE, np.float32)
    return Calibration(offset, spread, np.zeros(REGRESSIONS_SHAPE, np.float32), **facts)
