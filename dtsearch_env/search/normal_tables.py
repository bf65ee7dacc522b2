"""Tables for the maximum of n standard normals.

All else comes from one function: excess(n, z) = E[max(z, M)] - E[M], for M the maximum of n. It is the integral of
Φ(t)^n up to z, so its slope is M's distribution function. It and its inverse are stored as cubic pieces. The first rows
are built on import, in a few milliseconds, and the rest when a wide game calls `cover_draws`.
"""

import mmap

import numpy as np
from scipy.special import ndtr

from dtsearch_core.jit.hooks import shared_table

FIRST_DRAWS, MAX_DRAWS = 34, 1024
Z_LIMIT = 6.5  # beyond ±6.5 the excess is 0, or linear, to eight digits
STEPS_A_UNIT = 16
PIECES = int(2 * Z_LIMIT * STEPS_A_UNIT)

# The inverse is steep near zero, so its knots follow the floating-point format: eight to each power of two.
MANTISSA_BITS = 3
LEAST_EXPONENT, GREATEST_EXPONENT = -30, 3
INVERSE_PIECES = (GREATEST_EXPONENT - LEAST_EXPONENT) << MANTISSA_BITS

_GRID = np.arange(-Z_LIMIT * STEPS_A_UNIT, 12 * STEPS_A_UNIT + 1) / STEPS_A_UNIT


def gauss_rule(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre abscissae and weights on the unit interval."""
    abscissae, weights = np.polynomial.legendre.leggauss(points)
    return (abscissae + 1) / 2, weights / 2


def _area(draws: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The integral of Φ^n over short intervals, with a row for each n in the column `draws`."""
    pieces = (weight * ndtr(start + at * (end - start)) ** draws for at, weight in zip(*gauss_rule(4), strict=True))
    return (end - start) * sum(pieces)


def _excess(draws: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(_area(draws, _GRID[:-1], _GRID[1:]), axis=1), ((0, 0), (1, 0)))


def _cubic_pieces(values: np.ndarray, slopes: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
    """Hermite coefficients in the fraction of each interval."""
    rise, first, last = np.diff(values), slopes[:, :-1] * widths, slopes[:, 1:] * widths
    return np.stack([values[:, :-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise], axis=-1)


def _inverse_pieces(draws: np.ndarray, excess: np.ndarray) -> np.ndarray:
    octaves, steps = np.divmod(np.arange(INVERSE_PIECES + 1), 2**MANTISSA_BITS)
    targets = 2.0 ** (LEAST_EXPONENT + octaves) * (1 + steps / 2**MANTISSA_BITS)
    z = np.array([np.interp(np.log(targets), np.log(row + 1e-300), _GRID) for row in excess])
    knots = np.searchsorted(_GRID, z) - 1
    for _ in range(2):  # Newton's method
        z -= (np.take_along_axis(excess, knots, 1) + _area(draws, _GRID[knots], z) - targets) / ndtr(z) ** draws
    return _cubic_pieces(z, 1 / ndtr(z) ** draws, np.diff(targets))


def _moments() -> tuple[np.ndarray, np.ndarray]:
    """By n. The maximum of no draws is minus infinity."""
    draws = np.arange(1, MAX_DRAWS + 1)[:, None]
    densities = draws * ndtr(_GRID) ** (draws - 1) * np.exp(-(_GRID**2) / 2) / np.sqrt(2 * np.pi)
    means = (densities * _GRID).sum(1) / STEPS_A_UNIT
    means[:FIRST_DRAWS] = _GRID[-1] - _excess(draws[:FIRST_DRAWS])[:, -1]  # seeded episodes rest on these last bits
    deviations = np.sqrt((densities * (_GRID - means[:, None]) ** 2).sum(1) / STEPS_A_UNIT)
    return np.concatenate([[-np.inf], means]), np.concatenate([[0.0], deviations])


def _empty_table(pieces: int) -> np.ndarray:
    """Pages are mapped lazily, so rows that are never built take no memory."""
    pages = mmap.mmap(-1, (MAX_DRAWS + 1) * pieces * 4 * 8, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages).reshape(-1, pieces, 4)


MEAN_OF_MAX, SD_OF_MAX = _moments()
_EXCESS, _INVERSE = _empty_table(PIECES), _empty_table(INVERSE_PIECES)
excess_table, inverse_table = shared_table("excess", _EXCESS), shared_table("inverse_excess", _INVERSE)
_covered = 0


def cover_draws(most: int) -> None:
    """Build the rows up to n = `most`."""
    global _covered
    if len(draws := np.arange(_covered + 1, most + 1)[:, None]):
        excess, knots = _excess(draws), _GRID[: PIECES + 1]
        _EXCESS[draws[:, 0]] = _cubic_pieces(excess[:, : PIECES + 1], ndtr(knots) ** draws, 1 / STEPS_A_UNIT)
        _INVERSE[draws[:, 0]] = _inverse_pieces(draws, excess)
        _covered = most


cover_draws(FIRST_DRAWS)
