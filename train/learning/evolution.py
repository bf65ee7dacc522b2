"""CMA-ES, quiet and seeded."""

from typing import Any

import cma
import numpy as np


def evolution_strategy(dimensions: int, step: float, population: int, seed: Any) -> Any:
    """A search that starts at the origin. It draws from a generator of its own, so the same losses repeat it."""
    rng = np.random.default_rng(seed)
    options = {"popsize": population, "verbose": -9, "seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    return cma.CMAEvolutionStrategy(np.zeros(dimensions), step, options)
