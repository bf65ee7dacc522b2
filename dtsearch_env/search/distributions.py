"""The distributions of the paper's section 2, for a normal q, as plain Python."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from dtsearch_core.errors import check_integer, check_number
from dtsearch_env.search.backup import standard_backup, standard_inverse
from dtsearch_env.search.normal_tables import MAX_DRAWS, MEAN_OF_MAX, SD_OF_MAX, cover_draws


@dataclass(frozen=True)
class _Extreme:
    count: int
    q_mean: float = 0.0
    q_sd: float = 1.0
    _direction = 1

    def __post_init__(self) -> None:
        cover_draws(check_integer("count", self.count, 1, MAX_DRAWS))
        check_number("q_mean", self.q_mean, -1e12, 1e12)
        check_number("q_sd", self.q_sd, 1e-12, 1e12)

    def _standardise(self, x: ArrayLike) -> np.ndarray:
        return self._direction * (np.asarray(x, float) - self.q_mean) / self.q_sd

    def _restore(self, z: float) -> float:
        return float(self.q_mean + self._direction * self.q_sd * z)

    @property
    def mean(self) -> float:
        """The expected value of the best of the draws."""
        return self._restore(MEAN_OF_MAX[self.count])

    @property
    def sd(self) -> float:
        """Its standard deviation."""
        return float(self.q_sd * SD_OF_MAX[self.count])

    def density(self, x: ArrayLike) -> np.ndarray:
        """The density of the best of the draws at `x`, a number or an array: the paper's p, equation 2."""
        z = self._standardise(x)
        return self.count * ndtr(z) ** (self.count - 1) * np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * self.q_sd)

    def truncated_density(self, x: ArrayLike, seen: float) -> np.ndarray:
        """The density at `x` of the best of the draws and `seen`, without its point mass: tp, equation 3."""
        return np.where(self._standardise(x) > self._standardise(seen), self.density(x), 0.0)

    def point_mass(self, seen: float) -> float:
        """The rest of tp: the chance that no draw betters `seen`."""
        return float(ndtr(self._standardise(seen)) ** self.count)

    def backup(self, seen: float) -> float:
        """The expected best of the draws and `seen`, the best successor so far: the paper's b."""
        z = float(self._standardise(check_number("seen", seen, -np.inf, np.inf)))
        return self._restore(standard_backup(int(self.count), z)[0])

    def inverse_backup(self, value: float) -> float:
        """The `seen` whose backup is `value`. It is infinite past the asymptote, which is `mean`."""
        z = float(self._standardise(check_number("value", value, -np.inf, np.inf)))
        return self._restore(standard_inverse(int(self.count), z))


class Maximum(_Extreme):
    """The greatest of a node's unseen successors: the paper's p>, tp> and b>.

    They are `count` draws from a normal q, with mean `q_mean` and standard deviation `q_sd`.
    """


class Minimum(_Extreme):
    """The least of a node's unseen successors: the paper's p<, tp< and b<.

    They are `count` draws from a normal q, with mean `q_mean` and standard deviation `q_sd`.

    >>> round(Minimum(4).backup(-1.7), 2)  # four more draws will seldom go below -1.7
    -1.77
    """

    _direction = -1
