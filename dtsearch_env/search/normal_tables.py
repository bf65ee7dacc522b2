"""Tables for the maximum of n standard normals, built on import in a few milliseconds.

All else comes from one function: excess(n, z) = E[max(z, M)] - E[M], for M the maximum of n. It is the integral of
Φ(t)^n up to z, so its slope is M's distribution function. It and its inverse are stored as cubic pieces.
"""

import numpy as np
from scipy.special import ndtr

MAX_DRAWS = 34
Z_LIMIT = 6.5  # beyond ±6.5 the excess is 0, or linear, to ten digits
STEPS_A_UNIT = 16
PIECES = int(2 * Z_LIMIT * STEPS_A_UNIT)

# The inverse is steep near zero, so its knots follow the floating-point format: eight to each power of two.
MANTISSA_BITS = 3
LEAST_EXPONENT, GREATEST_EXPONENT = -30, 3
INVERSE_PIECES = (GREATEST_EXPONENT - LEAST_EXPONENT) << MANTISSA_BITS

_DRAWS = np.arange(1, MAX_DRAWS + 1)[:, None]
_GRID = np.arange(-Z_LIMIT * STEPS_A_UNIT, 12 * STEPS_A_UNIT + 1) / STEPS_A_UNIT


def gauss_rule(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre abscissae and weights on the unit interval."""
    abscissae, weights = np.polynomial.legendre.leggauss(points)
    return (abscissae + 1) / 2, weights / 2


def _area(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The integral of Φ^n over short intervals, with a row for each n."""
    pieces = (weight * ndtr(start + at * (end - start)) ** _DRAWS for at, weight in zip(*gauss_rule(4), strict=True))
    return (end - start) * sum(pieces)


def _cubic_pieces(values: np.ndarray, slopes: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
    """Hermite coefficients in the fraction of each interval, flattened, after a row of zeros for n = 0."""
    rise, first, last = np.diff(values), slopes[:, :-1] * widths, slopes[:, 1:] * widths
    pieces = np.stack([values[:, :-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise], axis=-1)
    return np.concatenate([np.zeros_like(pieces[:1]), pieces]).ravel()


def _inverse_pieces() -> np.ndarray:
    octaves, steps = np.divmod(np.arange(INVERSE_PIECES + 1), 2**MANTISSA_BITS)
    targets = 2.0 ** (LEAST_EXPONENT + octaves) * (1 + steps / 2**MANTISSA_BITS)
    z = np.array([np.interp(np.log(targets), np.log(row + 1e-300), _GRID) for row in _EXCESS])
    knots = np.searchsorted(_GRID, z) - 1
    for _ in range(2):  # Newton's method
        z -= (np.take_along_axis(_EXCESS, knots, 1) + _area(_GRID[knots], z) - targets) / ndtr(z) ** _DRAWS
    return _cubic_pieces(z, 1 / ndtr(z) ** _DRAWS, np.diff(targets))


_SLOPES = ndtr(_GRID) ** _DRAWS
_EXCESS = np.pad(np.cumsum(_area(_GRID[:-1], _GRID[1:]), axis=1), ((0, 0), (1, 0)))
_MEANS = _GRID[-1] - _EXCESS[:, -1]
_DENSITIES = _DRAWS * ndtr(_GRID) ** (_DRAWS - 1) * np.exp(-(_GRID**2) / 2) / np.sqrt(2 * np.pi)

# By n. The maximum of no draws is minus infinity.
MEAN_OF_MAX = np.concatenate([[-np.inf], _MEANS])
SD_OF_MAX = np.concatenate([[0.0], np.sqrt((_DENSITIES * (_GRID - _MEANS[:, None]) ** 2).sum(1) / STEPS_A_UNIT)])
EXCESS = _cubic_pieces(_EXCESS[:, : PIECES + 1], _SLOPES[:, : PIECES + 1], 1 / STEPS_A_UNIT)
INVERSE_EXCESS = _inverse_pieces()
