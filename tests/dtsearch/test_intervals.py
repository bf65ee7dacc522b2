import numpy as np
import pytest
from scipy import stats

from dtsearch.measure.intervals import mean_interval, ratio_interval, runs_interval, score_interval
from othello import InputError


def test_the_mean_interval_is_students():
    values = [1.0, 4.0, 2.5, -3.0]
    assert mean_interval(values) == pytest.approx(list(stats.ttest_1samp(values, 0).confidence_interval()))
    assert mean_interval([1.0]) is None


@pytest.mark.parametrize("pairs", [10, 30])
def test_the_score_interval_covers_95_percent_summed_over_every_outcome(pairs):
    outcomes = [(lost, split, pairs - lost - split) for lost in range(pairs + 1) for split in range(pairs + 1 - lost)]
    low, high = np.array([score_interval(np.repeat([0, 0.5, 1], counts)) for counts in outcomes]).T
    coverage = []
    for truth in np.linspace(0.01, 0.99, 25):
        for correlation in (0.0, 0.3, 0.6):
            split = 2 * truth * (1 - truth) * (1 - correlation)
            chances = stats.multinomial.pmf(outcomes, pairs, [1 - truth - split / 2, split, truth - split / 2])
            coverage.append(chances[(low <= truth) & (truth <= high)].sum())
    assert min(coverage) > 0.93
    assert 0.945 < np.mean(coverage) < 0.97


def test_like_results_do_not_look_certain():
    low, high = score_interval([1.0] * 4)
    assert low < 0.6 < high == 1.0
    low, high = score_interval([0.5] * 50)
    assert 0.45 < low < 0.5 < high < 0.55


def test_the_ratio_interval_covers_95_percent_with_skewed_and_correlated_units():
    rng = np.random.default_rng(0)
    length = rng.gamma(4, size=(2_000, 100))
    above, below = 6 * length * rng.exponential(size=length.shape), 2 * length * rng.exponential(size=length.shape)
    assert 0.93 < np.mean([low <= 3 <= high for low, high in map(ratio_interval, above, below)]) < 0.97
    assert ratio_interval(below[0], above[0]) == pytest.approx(1 / np.array(ratio_interval(above[0], below[0]))[::-1])
    assert ratio_interval([1, 2], [0, 0]) is None


@pytest.mark.parametrize(
    ("interval", "samples"),
    [(mean_interval, [[np.nan, 1]]), (score_interval, [[]]), (score_interval, [[2]]), (ratio_interval, [[1], [1, 2]])],
)
def test_bad_samples_are_refused(interval, samples):
    with pytest.raises(InputError):
        interval(*samples)


def simulated_runs(rng, runs, spread):
    """Of true mean 0. Runs differ by `spread`, and positions by heavy-tailed noise, some of it shared by all runs."""
    return spread * rng.normal(size=(runs, 1)) + rng.standard_t(4, 30) + rng.standard_t(4, (runs, 30))


@pytest.mark.parametrize(("runs", "spread", "rivals"), [(3, 0.0, 0), (3, 2.0, 0), (5, 0.5, 0), (4, 1.0, 3)])
def test_the_interval_over_runs_and_positions_covers_the_truth(runs, spread, rivals):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        rival = simulated_runs(rng, rivals, spread) if rivals else None
        low, high = runs_interval(simulated_runs(rng, runs, spread), rival)
        covered.append(low <= 0 <= high)
    assert 0.92 <= np.mean(covered) <= 0.99


def test_one_run_or_copies_of_it_have_students_interval():
    run = np.random.default_rng(0).normal(size=20)
    assert runs_interval([run]) == mean_interval(run) == pytest.approx(runs_interval([run] * 3))
