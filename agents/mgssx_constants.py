"""The constants of `mgssx` that `dtsearch tune` finds in Othello, and a search by a file of them."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.constants import LEVEL, Constant, Table, TunedConstants, Values
from dtsearch_core.errors import InputError
from dtsearch_env.backups.blended import STANDARD_BLEND, BlendedBackup
from dtsearch_env.backups.fitted import PULLS, FittedBackup
from dtsearch_env.growth.search_model import SearchModel

# The starts are those of a new fitted model, and come from earlier tuning. The level is the log bar for winning.
_SHARED = {
    LEVEL: Constant(-11.4, 0.55),
    "discount": Constant(0.71, 0.04, 0.1, 2.0),
    "root_slope": Constant(0.95, 0.13),
    "root_curve": Constant(0.03, 0.025),
    "root_best": Constant(1.15, 0.22),
    "root_doubt": Constant(0.25, 0.2),
    "root_rival": Constant(0.22, 0.12),
    "lead_slope": Constant((2.4, 3.3), 0.45),
    "lead_shift": Constant((0.2, -0.2), 0.35),
    "size": Constant((-0.48, -0.21), 0.07),
    "parent_size": Constant((-0.05, -0.05), 0.07),
    "best": Constant((-0.35, -0.5), 0.18),
    "best_size": Constant((0.1, -0.05), 0.05),
    "implausibility": Constant((0, 0), 0.07),
    "relative_doubt": Constant((0, 0.13), 0.22),
    "spread_power": Constant(0.7, 0.18),
    "own_doubt": Constant(0, 0.25),
    "leaf": Constant((0, -0.45), 0.22),
    "unseen": Constant((0.05, -1.2), 0.3),
    "unseen_chance": Constant((1.5, 1.3), 0.22),
    "unseen_size": Constant((0.09, -0.08), 0.1),
    "earliness": Constant((0.6, -0.5, -0.2), 0.25),
    "decided_slope": Constant(1.55, 0.25),
    "decided_limit": Constant(4.2, 0.6),
    "decided_width": Constant(1.7, 0.17),
    "decided_earliness": Constant(0.1, 0.15),
    "decided_doubt": Constant(0.18, 0.17),
    "tree_size": Constant(0.32, 0.07),
}
_FITTED = {
    "doubt_scale": Constant(-0.37, 0.1),
    "doubt_shrinking": Constant(0.09, 0.03),
    **dict.fromkeys(PULLS, Constant((0.0, 0.0), 0.03)),
}
_BLEND_STEPS = {"softness": 0.15, "mean_share": 0.04, "static_share": 0.08}
# By the name of the backup: the part of `dtsearch tune`, and its constants.
PARTS = {"fitted": "mgssx", "blended": "blend"}
TABLES: dict[str, Table] = {
    "fitted": _SHARED | _FITTED,
    "blended": _SHARED | {name: Constant(STANDARD_BLEND[name], step, 0.0, 2.0) for name, step in _BLEND_STEPS.items()},
}
SHIPPED_FILES = {backup: Path(__file__).parent / "data" / f"{part}.npz" for backup, part in PARTS.items()}
DEFAULT_COST = 0.0001  # in tree units
_DEFAULT_BUDGET, _BUDGET_POWER = 200, -0.4


def budget_of(cost: float) -> float:
    """The mean nodes a move that a cost in tree units buys in a game, with tuned constants."""
    return _DEFAULT_BUDGET * (cost / DEFAULT_COST) ** _BUDGET_POWER if cost else math.inf


def cost_of(budget: float) -> float:
    return DEFAULT_COST * (budget / _DEFAULT_BUDGET) ** (1 / _BUDGET_POWER)


def values_in(model: SearchModel) -> Values:
    """The model's own values of its table."""
    own = {name: model.constants[name][0] for name in model.constants.dtype.names or ()}
    known = {**STANDARD_BLEND, **own, LEVEL: own["win_bar"]}
    return {name: np.array(known[name], float) for name in TABLES[model.name]}


def with_values(model: SearchModel, values: Values) -> SearchModel:
    """The level is not one of its bars, and is left out."""
    record = model.constants.copy()
    for name in values.keys() & set(record.dtype.names or ()):
        record[name] = values[name]
    backup = FittedBackup(record) if model.name == "fitted" else BlendedBackup({**STANDARD_BLEND, **values})
    return dataclasses.replace(model, backup=backup, constants=record)


def tuned_model(model: SearchModel, file: Any, cost: float, nodes: int) -> SearchModel:
    """With a file's constants for the budget that a cost in tree units buys, or for `nodes` if those are fewer."""
    if model.name not in PARTS:
        raise InputError(f"constants is for backup=fitted or blended, not {model.name}")
    tuned, own = TunedConstants.load(file, PARTS[model.name], TABLES[model.name]), model.constants[0]
    wanted = min(budget_of(cost), nodes)
    budget, values = float(np.clip(wanted, tuned.budgets[0], tuned.budgets[-1])), tuned.at(wanted)
    if wanted > budget > tuned.budgets[0]:  # past the last budget, the bar falls as it did towards that one
        slope = np.diff(tuned.values[LEVEL])[-1] / np.diff(np.log(tuned.budgets))[-1]
        budget, values[LEVEL] = wanted, values[LEVEL] + slope * math.log(wanted / budget)
    shift = values[LEVEL] - model.log_bar(cost_of(budget), True)
    return with_values(model, values | {bar: own[bar] + shift for bar in ("win_bar", "discs_bar")})
