"""The paper's claim about width: the nodes that each search needs for the same regret on ever wider random trees."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import agents
from agents.base.player import start_game
from dtsearch.measure.intervals import mean_interval
from dtsearch.reports.output import save_csv, save_json
from dtsearch.reports.style import colours_of, label_lines, new_figure, save_figure
from dtsearch.runs import Runner
from dtsearch_env import make_game
from dtsearch_env.measuring.calibrating import unit_of

WIDTHS = (4, 8, 16, 32, 64, 128, 256)
PLAIN, ENGINEERED, REFERENCE = "alpha-beta, plain", "alpha-beta, engineered", "MGSS2"
_NO_SEARCH = "alphabeta:depth=1,ordering=none"
_MOST_STEPS, _MOST_NODES = 16, 200_000  # of a sweep, and the mean nodes past which it ends
_RESAMPLES = 999


def sweeps(width: int, unit: float) -> dict[str, list[str]]:
    """Each search's specs, by rising budget."""
    costs = [f"cost={2 * unit / width / 2**step:.3g}" for step in range(_MOST_STEPS)]
    return {
        REFERENCE: [f"mgss2:{cost},max_nodes={_MOST_NODES}" for cost in costs],
        "MGSS*": [f"mgss:{cost},max_nodes={_MOST_NODES}" for cost in costs],
        "MGSSX": [f"mgssx:{cost},goal=discs" for cost in costs],
        PLAIN: [f"alphabeta:depth={depth},ordering=none" for depth in range(2, 9)],
        ENGINEERED: [f"alphabeta:nodes={round(width * 1.5**step)}" for step in range(1, _MOST_STEPS + 1)],
    }


def _decide(game_spec: str, spec: str, seed: int, numbers: Iterable[int]) -> Iterator[tuple[float, int]]:
    game = make_game(game_spec)
    player = agents.make_player(spec, game)
    for number in numbers:
        state = game.start(np.random.default_rng([3, seed, number]))
        start_game(player)
        (move, nodes), values = player.choose(state, number), game.true_values(state)
        yield max(values) - values[move], nodes


def nodes_needed(curves: np.ndarray, share: float) -> np.ndarray:
    """Where the mean regret first falls to a share of its first value, or infinity if it never does.

    `curves` has shape (..., budgets, 2), for regret and nodes. Between two budgets both are linear, which is what a
    player gets by drawing one of the two at random.
    """
    regrets, nodes = curves[..., 0], curves[..., 1]
    target = share * regrets[..., :1]
    after = np.maximum((regrets <= target).argmax(-1), 1)[..., None]
    (high, low), (few, many) = (
        [np.take_along_axis(table, at, -1) for at in (after - 1, after)] for table in (regrets, nodes)
    )
    needed = few + (many - few) * (high - target) / np.maximum(high - low, 1e-300)
    return np.where((regrets <= target).any(-1), needed[..., 0], np.inf)


def _sweep(runner: Runner, game: str, specs: Sequence[str], trees: int, share: float, seed: int) -> np.ndarray:
    """Shape (budgets, trees, 2), from no search until the regret is clearly under the target."""
    results: list[np.ndarray] = []
    for spec in (_NO_SEARCH, *specs):
        work = functools.partial(_decide, game, spec, seed)
        results.append(np.array(list(runner.map(work, range(trees), f"{spec} on {game}"))))
        above = mean_interval(results[-1][:, 0] - share * results[0][:, 0])
        if (above and above[1] < 0) or results[-1][:, 1].mean() > _MOST_NODES:
            break
    return np.array(results)


def _estimate(name: str, values: np.ndarray) -> dict[str, Any]:
    """From the sample's own value and then its resamples'. None stands for a regret that was not reached."""
    ends = np.quantile(np.nan_to_num(values[1:], nan=np.inf, posinf=np.inf), (0.025, 0.975), method="nearest")
    is_known = np.isfinite(values[0]) and values[0] > 0
    has_ends = is_known and np.isfinite(ends).all() and ends[0] > 0
    return {name: float(values[0]) if is_known else None, f"{name}_ci": ends.tolist() if has_ends else None}


def measure_widths(runner: Runner, widths: Sequence[int], trees: int, share: float, seed: int) -> dict[str, Any]:
    """`points` has the nodes of each search at each width, and how many times as many each alpha-beta needs.

    `growth` has those ratios at the greatest width over the same at the least. Intervals are bootstrapped over trees.
    """
    rng, points, ratios = np.random.default_rng(0), [], {}
    for width in widths:
        game = f"random-tree:width={width}"
        draws = rng.multinomial(trees, np.full(trees, 1 / trees), _RESAMPLES)
        weights, needed = np.vstack([np.ones(trees), draws]) / trees, {}
        for name, specs in sweeps(width, unit_of(make_game(game))).items():
            results = _sweep(runner, game, specs, trees, share, seed)
            needed[name] = nodes_needed((weights @ results).transpose(1, 0, 2), share)
        for name, nodes in needed.items():
            with np.errstate(invalid="ignore"):
                ratios[name, width] = {"plain": needed[PLAIN] / nodes, "engineered": needed[ENGINEERED] / nodes}
            point = {"width": width, "search": name, "regret": share * results[0, :, 0].mean()}
            points.append(point | _estimate("nodes", nodes) | _estimates(ratios[name, width]))
    with np.errstate(invalid="ignore", divide="ignore"):
        growth = {
            name: _estimates(
                {key: ratio / ratios[name, widths[0]][key] for key, ratio in ratios[name, widths[-1]].items()}
            )
            for name in needed
        }
    return {"trees": trees, "share": share, "seed": seed, "points": points, "growth": growth}


def _estimates(samples: dict[str, np.ndarray]) -> dict[str, Any]:
    return {key: value for name, values in samples.items() for key, value in _estimate(name, values).items()}


def plot_widths(report: dict[str, Any]) -> Figure:
    def trend(interval: list[float] | None) -> str:
        if interval is None or interval[0] <= 1 <= interval[1]:
            return "shows no clear change"
        return "grows" if interval[0] > 1 else "shrinks"

    plain, engineered = (trend(report["growth"][REFERENCE][f"{key}_ci"]) for key in ("plain", "engineered"))
    figure, axes = new_figure(
        f"With width, MGSS2's lead over plain alpha-beta {plain}; over engineered alpha-beta it {engineered}"
    )
    families = {name: specs[0] for name, specs in sweeps(2, 1.0).items()}
    colours, lines = colours_of(families.values()), {}
    for name, spec in families.items():
        if not (curve := [point for point in report["points"] if point["search"] == name and point["nodes"]]):
            continue
        widths, nodes = (np.array([point[key] for point in curve]) for key in ("width", "nodes"))
        ends = np.array([point["nodes_ci"] or [point["nodes"]] * 2 for point in curve])
        axes.fill_between(widths, *(ends.T / widths), color=colours[spec], alpha=0.15, linewidth=0)
        style: dict[str, Any] = {"linestyle": "--" if name == PLAIN else "-", "zorder": 3 if name == REFERENCE else 2}
        (lines[name],) = axes.plot(widths, nodes / widths, marker="o", markersize=4, color=colours[spec], **style)
    axes.set(xscale="log", yscale="log", xlabel=f"width of the random tree ({report['trees']:,} trees; 95% intervals)")
    axes.set_ylabel(f"nodes per root move, to keep {report['share']:.0%} of the regret")
    ticks = sorted({point["width"] for point in report["points"]})
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:,g}")
    label_lines(axes, lines)
    return figure


def write_widths(report: dict[str, Any], folder: Path) -> list[Path]:
    files = [folder / f"width.{kind}" for kind in ("json", "csv", "png")]
    save_json(report, files[0])
    save_csv(report["points"], files[1])
    save_figure(plot_widths(report), files[2])
    return files
