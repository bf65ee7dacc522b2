"""Our speed beside the peers', in one run, with each ratio beside its target. Run it on an idle machine."""

import argparse
import functools
import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import NamedTuple

import speed_python_game as python_game
import speed_startup as startup
import speed_work as work

EDAX_LEAVES_A_SECOND = 270e6
ROUND_SECONDS = 0.3
_PACKAGES = ("dtsearch", "numba", "numpy", "gymnasium", "open-spiel", "pgx", "jax")
_LINE = "{:<19} {:<31} {:<31} {:<24} {:<14} {}"


class Target(NamedTuple):
    bound: float
    at_most: bool = False

    def __str__(self) -> str:
        return f"{'at most' if self.at_most else 'at least'} {self.bound:.3g}"

    def verdict(self, figures: Sequence[float]) -> str:
        if not figures:
            return "NOT MEASURED"
        median = statistics.median(figures)
        return "met" if (median <= self.bound if self.at_most else median >= self.bound) else "MISSED"


class Race(NamedTuple):
    """Two rates. The ratio is ours over theirs, or, for a target that is a ceiling, our time over theirs."""

    about: str
    ours: Callable[[], work.Work]
    theirs: Callable[[], work.Work] | float | None = None  # a number is a quoted rate
    target: Target | None = None

    def measure(self, rounds: int) -> tuple[str, str, str, list[float]]:
        try:
            peers = [self.theirs()] if callable(self.theirs) else []
        except ModuleNotFoundError as error:
            return _spread(interleave([self.ours()], rounds)[0]), f"{error.name} is not installed", "", []
        ours, *others = interleave([self.ours(), *peers], rounds)
        if self.theirs is None:
            return _spread(ours), "", "", []
        theirs = others[0] if others else [self.theirs] * rounds
        inverted = self.target is not None and self.target.at_most
        ratios = [other / own if inverted else own / other for own, other in zip(ours, theirs, strict=True)]
        return _spread(ours), _spread(theirs) if others else f"{_short(theirs[0])} (quoted)", _spread(ratios), ratios


class Reading(NamedTuple):
    """A figure of our own."""

    about: str
    read: Callable[[int], list[float]]
    target: Target

    def measure(self, rounds: int) -> tuple[str, str, str, list[float]]:
        figures = self.read(rounds)
        return _spread(figures) if figures else "", "", "", figures


def interleave(sides: Sequence[work.Work], rounds: int) -> list[list[float]]:
    """Each side's rate in each round. After a warm-up they take turns, and turns at going first."""
    rates: list[list[float]] = [[] for _ in sides]
    for side in sides:
        side()
    for number in range(rounds):
        for index in sorted(range(len(sides)), reverse=number % 2 == 1):
            done, start = 0, time.perf_counter()
            while not done or time.perf_counter() - start < ROUND_SECONDS:
                done += sides[index]()
            rates[index].append(done / (time.perf_counter() - start))
    return rates


def _short(figure: float) -> str:
    scale, suffix = (1e6, "M") if figure >= 999_500 else (1e3, "k") if figure >= 999.5 else (1, "")
    return f"{figure / scale:#.3g}".rstrip(".") + suffix


def _spread(figures: Sequence[float]) -> str:
    median = _short(statistics.median(figures))
    return f"{median} ({_short(min(figures))} to {_short(max(figures))})" if len(figures) > 1 else median


_CARTPOLE = functools.partial(work.steps, "CartPole-v1")
_ALPHABETA = functools.partial(work.nodes, "alphabeta:depth=5,ordering=none")
ROWS: dict[str, Race | Reading] = {
    "othello": Race(
        "Othello-v0 self-play steps a second, against OpenSpiel",
        lambda: work.steps("Othello-v0", opponent=None),
        work.open_spiel_steps,
        Target(1.5),
    ),
    "othello-vector": Race(
        "the same in a batch of 1,024, against pgx",
        lambda: work.vector_steps("Othello-v0", opponent=None),
        work.pgx_steps,
        Target(10),
    ),
    "meta": Race(
        "OthelloMeta-v0 steps a second with random legal actions, against CartPole-v1",
        lambda: work.steps("OthelloMeta-v0"),
        _CARTPOLE,
        Target(1 / 3),
    ),
    "meta-mgss2": Race(
        "the same with MGSS2's actions, which grow larger trees",
        lambda: work.steps("OthelloMeta-v0", work.mgss2_policy),
        _CARTPOLE,
        Target(1 / 3),
    ),
    "meta-deciding": Race("the same with MGSS2's decisions on the clock", work.steps_with_decisions),
    "meta-vector": Race(
        "OthelloMeta-v0 in a batch of 1,024 with random legal actions, against one CartPole-v1",
        lambda: work.vector_steps("OthelloMeta-v0"),
        _CARTPOLE,
        Target(1),
    ),
    "meta-vector-mgss2": Race(
        "the same with MGSS2's actions",
        lambda: work.vector_steps("OthelloMeta-v0", work.mgss2_policy),
        _CARTPOLE,
        Target(1),
    ),
    "mgss2": Race(
        "compiled MGSS2's nodes a second, and its time a node over plain depth-5 alpha-beta's",
        lambda: work.nodes("mgss2"),
        _ALPHABETA,
        Target(40, at_most=True),
    ),
    "mgss2-deep": Race(
        "the same at cost 0.0001", lambda: work.nodes("mgss2:cost=0.0001"), _ALPHABETA, Target(40, at_most=True)
    ),
    "mgssx": Race("compiled MGSSX's nodes a second", lambda: work.nodes("mgssx")),
    "perft": Race("perft 11's leaves a second, against Edax", work.perft_leaves, EDAX_LEAVES_A_SECOND, Target(0.5)),
    **{
        name: Reading(
            f"our own microseconds a node in a plain-Python game, {about}",
            functools.partial(python_game.own_microseconds, set_up, spec),
            Target(25, at_most=True),
        )
        for name, about, set_up, spec in (
            ("python-mgss2", "for the MGSS2 player", python_game.choices, "mgss2"),
            ("python-mgssx", "for the MGSSX player", python_game.choices, "mgssx:nodes=300"),
            ("python-meta", "in GameMeta-v0 with MGSS2's actions", python_game.steps, "mgss2"),
        )
    },
    "cold-step": Reading(
        "seconds to import, make and step OthelloMeta-v0 on an empty cache",
        lambda _: startup.cold_seconds("-c", startup.FIRST_STEP),
        Target(60, at_most=True),
    ),
    "cold-evaluate": Reading(
        "seconds for dtsearch evaluate --episodes 10 on an empty cache",
        lambda _: startup.cold_seconds("-m", "dtsearch", "evaluate", "--episodes", "10"),
        Target(60, at_most=True),
    ),
    "warm-step": Reading(
        "seconds to import, make and step OthelloMeta-v0 after that",
        lambda rounds: startup.warm_seconds(rounds, "-c", startup.FIRST_STEP),
        Target(3, at_most=True),
    ),
    "help": Reading(
        "seconds for dtsearch --help",
        lambda rounds: startup.warm_seconds(rounds, "-m", "dtsearch", "--help"),
        Target(0.5, at_most=True),
    ),
    "memory": Reading(
        "peak megabytes over 20,000 steps under MGSS2", lambda _: startup.peak_megabytes(), Target(500, at_most=True)
    ),
}


def _release(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def report(names: Sequence[str], rounds: int) -> None:
    load = f", load {os.getloadavg()[0]:.2f}" if hasattr(os, "getloadavg") else ""
    print(f"{os.cpu_count()} {platform.machine()} cores{load}; Python {platform.python_version()}")
    print(", ".join(map(_release, _PACKAGES)))
    print(f"Medians of {rounds} rounds, with their ranges.\n")
    print(_LINE.format("row", "ours", "theirs", "ratio", "target", "").rstrip())
    for name in names:
        *cells, figures = ROWS[name].measure(rounds)
        target = ROWS[name].target
        goal = (str(target), target.verdict(figures)) if target else ("", "")
        print(_LINE.format(name, *cells, *goal).rstrip(), flush=True)
    print("\n" + _legend(names))


def _legend(names: Sequence[str]) -> str:
    return "\n".join(f"{name:<19} {ROWS[name].about}" for name in names)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=_legend(list(ROWS)), formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to measure; by default all")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"no row is named {unknown[0]!r}; the rows are {', '.join(ROWS)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    report(options.rows or list(ROWS), options.rounds)
