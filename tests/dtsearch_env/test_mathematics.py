from collections import Counter

import numpy as np
import pytest
from scipy import integrate

from dtsearch_env import Maximum, Minimum, Verdict
from dtsearch_env.search.integral import value_of_computation
from dtsearch_env.search.relevance import verdict_on
from dtsearch_env.search.voc import EXACT, assess, benefit_of
from othello import InputError
from tests.oracles.search_tree import Node, compiled, max_backup_by_quadrature, random_tree, simulated_gains


def voc(nodes, index, successors):
    relevant = verdict_on(nodes, index) == Verdict.RELEVANT
    return value_of_computation(nodes, index, successors, False) if relevant else 0.0


def test_reference_values_of_the_minimum():
    assert (Minimum(10).mean, Minimum(10).sd) == pytest.approx((-1.538753, 0.586808), abs=1e-5)
    assert (Minimum(4).backup(-1.7), Minimum(4).point_mass(-1.7)) == pytest.approx((-1.770601, 0.833305), abs=1e-5)


@pytest.mark.parametrize("count", [1, 2, 7, 34, 512])
def test_backups_match_quadrature_and_invert(count):
    for z in np.linspace(Maximum(count).mean - 2.5 * Maximum(count).sd, 7, 7):
        expected = max_backup_by_quadrature(count, z)
        assert Maximum(count, 3, 2).backup(3 + 2 * z) == pytest.approx(3 + 2 * expected, abs=1e-5)
        assert Minimum(count, 3, 2).backup(3 - 2 * z) == pytest.approx(3 - 2 * expected, abs=1e-5)
        assert Minimum(count).backup(Minimum(count).inverse_backup(-expected)) == pytest.approx(-expected, abs=1e-5)
    assert Minimum(count).inverse_backup(Minimum(count).mean + 0.1) == np.inf
    assert Maximum(count).inverse_backup(Maximum(count).mean - 0.1) == -np.inf


@pytest.mark.parametrize("kind", [Minimum, Maximum])
def test_the_truncated_distribution_has_mass_one_and_the_backup_as_mean(kind):
    extreme = kind(4, 1.0, 2.0)
    moment = lambda n: integrate.quad(lambda x: x**n * extreme.truncated_density(x, 0.5), -20, 20, points=[0.5])[0]  # noqa: E731
    assert moment(0) + extreme.point_mass(0.5) == pytest.approx(1)
    assert moment(1) + 0.5 * extreme.point_mass(0.5) == pytest.approx(extreme.backup(0.5), abs=1e-5)


@pytest.mark.parametrize("arguments", [(0,), (1025,), (3, np.nan), (3, 0, 0)])
def test_a_distribution_outside_the_tables_is_refused(arguments):
    with pytest.raises(InputError):
        Minimum(*arguments)


@pytest.mark.parametrize(
    ("best_value", "bound", "expected"),
    [
        (-0.2, 2.0, [0, 0, 0.00482, 0.05817, 0.10709]),
        (-0.2, 0.1, [0, 0, 0.00482, 0.03627, 0.04049]),
        (0.9, 2.0, [0] * 5),
    ],
)
def test_the_worked_tree(best_value, bound, expected):
    j = Node(False, 5, 1, 1.5, [Node(True, mean=0.8)])
    b = Node(True, 1, -2, 1, [j, Node(False, mean=-1.5)])
    a = Node(False, 2, 3, 2, [b, Node(True, mean=bound)])
    nodes = compiled(Node(True, children=[a, Node(False, mean=best_value)]))
    assess(nodes, EXACT)
    assert -nodes["value"][[3, 1]] == pytest.approx([-0.762722, -0.759969], abs=1e-5)
    assert [voc(nodes, 3, successors) for successors in range(1, 6)] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("chance", "bound"), [(0, np.inf), (0.4, np.inf), (0, 1.5), (0.4, 1.0)])
def test_voc_and_pruning_match_a_simulation_in_all_four_cases(chance, bound):
    rng = np.random.default_rng(0)
    cases, verdicts = Counter(), Counter()
    for _ in range(80):
        root = random_tree(rng, chance=chance)
        nodes = compiled(root, bound)
        assess(nodes, EXACT)
        values = [move.value(bound=bound) for move in root.children]
        best = root.children[np.argmax(values)]
        assert nodes["best"][0] == pytest.approx(max(values), abs=1e-4)
        for index, node in enumerate(root.walk()):
            if not node.remaining:
                continue
            verdict = Verdict(verdict_on(nodes, index))
            verdicts[verdict] += 1
            values = [voc(nodes, index, successors) for successors in range(1, node.remaining + 1)]
            rates = [value / successors for successors, value in enumerate(values, start=1)]
            assert benefit_of(nodes, index, EXACT)[0] == pytest.approx(max(rates), abs=1e-6)
            for successors in {1, (node.remaining + 1) // 2, node.remaining}:
                if verdict != Verdict.RELEVANT:
                    assert simulated_gains(root, node, successors, rng, 300, bound).max() < 1e-6
                    continue
                gains = simulated_gains(root, node, successors, rng, 20_000, bound)
                error = 4.5 * gains.std() / np.sqrt(len(gains)) + 3e-4
                assert values[successors - 1] == pytest.approx(gains.mean(), abs=error)
                cases[node.is_max, node in best.walk()] += gains.mean() > 0.01
                cases["at chance"] += bool(node.chances) and gains.mean() > 0.01
                cases["below chance"] += is_below_chance(root, node) and gains.mean() > 0.003
    assert min(cases[is_max, under_best] for is_max in (True, False) for under_best in (True, False)) >= 5
    assert set(verdicts) == set(Verdict)
    assert min(cases["at chance"], cases["below chance"]) >= 10 * bool(chance)


def is_below_chance(root, node):
    return any(other.chances and other is not node and node in other.walk() for other in root.walk())
