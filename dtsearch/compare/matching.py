"""`dtsearch.match`, and its report."""

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dtsearch.compare.tables import Shown, with_interval
from dtsearch.measure.entrants import Method, methods_of
from dtsearch.measure.problem import Problem
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch_core.console import report_skipped
from dtsearch_core.errors import InputError
from dtsearch_core.specs import user_object
from dtsearch_env import Game, make_game
from dtsearch_env.games.interface import as_state, call
from dtsearch_env.games.specs import game_with
from dtsearch_env.positions.sets import positions_for

DEFAULT_GAMES = 200
_NOT_FOR_PLAYERS = ("oracle", "reward", "opponent", "colour")


class MatchReport(Shown):
    """A match. It prints as a table. Each key of `to_dict()` is also an item and an attribute, as `report.score`."""

    def __init__(self, contest: Match, pairs: np.ndarray, names: list[str], skipped: int = 0) -> None:
        self._contest, self._pairs = contest, pairs
        self._summary: dict[str, Any] = contest.report(pairs) | {"players": names, "skipped": skipped}

    def to_dict(self) -> dict[str, Any]:
        """What `dtsearch match --json` prints."""
        return dict(self._summary)

    def __getitem__(self, key: str) -> Any:
        return self._summary[key]

    def __getattr__(self, key: str) -> Any:
        if key not in vars(self).get("_summary", ()):
            raise AttributeError(f"a match's report has no {key!r}")
        return self._summary[key]

    @functools.cached_property
    def rows(self) -> list[dict[str, Any]]:
        """One dict a game, fit for `pandas.DataFrame`.

        The keys are `run`, `pair`, `opening` (as text), `player` (the first), `opponent`, `side` (the first's, 0 or 1),
        its `score` and `result`, `nodes` and `opponent_nodes`.
        """
        return list(self.rows_as_text())

    def rows_as_text(self) -> Iterator[dict[str, Any]]:
        first, second = self["players"]
        for (run, pair), record in np.ndenumerate(self._pairs):
            opening = call(self._contest.rules, "format", self._contest.opening(pair).end)
            spent = record["first_game_nodes"], record["nodes"] - record["first_game_nodes"]
            for side, result in enumerate(record["margins"].tolist()):
                nodes, theirs = spent[side].tolist() if spent[0].min() >= 0 else (None, None)
                row = {"run": run, "pair": pair, "opening": opening, "player": first, "opponent": second, "side": side}
                score = (1 + (result > 0) - (result < 0)) / 2
                yield row | {"score": score, "result": result, "nodes": nodes, "opponent_nodes": theirs}

    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        report, (first, second) = self._summary, self["players"]
        sides = zip(
            (first, second), (report["wins"], report["losses"]), report["nodes"], report["seconds"], strict=True
        )
        cells = [[name, f"{wins:,}", f"{nodes:,}", f"{seconds:.2f}"] for name, wins, nodes, seconds in sides]
        if report["value_name"] == "discs":
            result = f"a disc difference of {with_interval(report, 'disc_difference', '+.2f')}"
        else:
            result = f"a mean result of {with_interval(report, 'disc_difference', '+.3g')} {report['value_name']}"
        games = f"{report['games']:,} games" + ("" if report["game"] == "othello" else f" of {report['game']}")
        has_runs = report["runs"] > 1
        notes = [
            f"{games}{f' for each of {self.runs} runs' * has_runs}, {report['draws']:,} drawn. {first} scores "
            f"{with_interval(report, 'score', '.3f')}, with {result}. "
            f"Intervals are 95%, over pairs{' and runs' * has_runs}."
        ]
        if report["distinct_openings"] < report["games"] // 2 and not self._pairs["rolled"].all():
            notes.append(
                f"Different openings: only {report['distinct_openings']:,}. Pairs that share one count as one."
            )
        for key, measure in (("node_ratio", "nodes"), ("seconds_ratio", "seconds")):
            if report[key]:
                ratio = with_interval(report, key, ",.4g").removesuffix(" none")
                notes.append(f"{second} takes {ratio} times the {measure} of {first}.")
        return ["player", "wins", "nodes", "seconds"], cells, notes

    def figure(self) -> Any:
        from dtsearch.reports.leads import plot_match

        return plot_match(self._summary, self._pairs["margins"].ravel())


def match(
    first: Any,
    second: Any,
    games: int | None = None,
    *,
    game: Any = None,
    env: Any = None,
    seed: int = 0,
    openings: Any = None,
    opening_plies: int | None = None,
    skip_bad: bool = False,
    save: Any = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
    **options: Any,
) -> MatchReport:
    """Play two players against each other, each opening from both sides.

    Args:
        first, second: each a spec, an object with `choose` or `predict`, such a class, or a function of the
            observation. A list is one method's training runs, each of which plays all the games, and a dict of one
            entry gives a name. The score is the first's.
        games: an even number. By default 200, or two for each of fewer `openings`.
        game: a `Game` or its spec. By default it is Othello.
        env: an id, or an environment in any form. Both players then get its options, and a meta-policy acts in it.
            Without this or `options`, each player keeps its own settings.
        seed: for the openings, the dice and the players' seeds.
        openings: a list of states, or a file. By default they are random.
        opening_plies: of the random openings. By default 8 in Othello, and in another game what suits its length.
        skip_bad: in Othello, whether to leave out the records of `openings` that cannot be read.
        save: a file for the games.
        jobs, scheduler, out: worker processes, a Dask scheduler's address, and a folder to save to and go on from.
        options: the environment's, such as `evaluator`, `node_cost` or `ordering`.

    Returns:
        A `MatchReport`. It prints as a table, and has `score`, `rows`, `to_dict()`, `to_csv(path)` and `plot()`.

    >>> match("mgss2", "mgss2", games=4).score
    0.5
    """
    sides, problem = [_side(first), _side(second)], None
    if len({len(side.runs) for side in sides} - {1}) > 1:
        raise InputError("two lists of runs meet one against one, so they must have the same length")
    for name in options.keys() & _NOT_FOR_PLAYERS:
        raise InputError(f"{name} has no meaning in a match")
    if env is not None or options.keys() - {"evaluator"}:
        problem = Problem(env, game=game, **options)
    elif options.get("evaluator") is not None:
        game = game_with(game, user_object(options["evaluator"]) or options["evaluator"])
    states, skipped = _openings(problem.game if problem else make_game(game or "othello"), openings, skip_bad)
    games = min(DEFAULT_GAMES, 2 * len(states) or DEFAULT_GAMES) if games is None else games
    runs = max(len(side.runs) for side in sides)
    players = zip(*(side.runs * (runs // len(side.runs)) for side in sides), strict=True)
    contests = [Match(one, other, games, seed, states, game, opening_plies, problem) for one, other in players]
    if runs > 1 and save is not None:
        raise InputError("games are saved for one run at a time")
    with Runner(jobs, scheduler, out, {"command": "match", **contests[0].settings}) as runner:
        pairs = np.array([contest.pairs(runner, save) for contest in contests])
    return MatchReport(contests[0], pairs, [side.name for side in sides], skipped)


def _side(given: Any) -> Method:
    if isinstance(given, Mapping) and len(given) != 1:
        raise InputError(f"a dict names one player, got {len(given)}")
    return methods_of(given)[0] if isinstance(given, Mapping) else Method.of(given)


def _openings(game: Game, source: Any, skip_bad: bool) -> tuple[Any, int]:
    """The different states that `openings` names, and how many bad records were left out."""
    if source is None:
        return (), 0
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Iterable):
            raise InputError(f"openings must be a list of states or a file, got {type(source).__name__}")
        return list(dict.fromkeys(as_state(game, one) for one in source)), 0
    if game.name == "othello":
        from othello.formats import read_openings

        report_skipped(found := read_openings(source, skip_bad=skip_bad))
        return list(dict.fromkeys(found)), found.skipped
    if skip_bad:
        raise InputError("skip_bad is for Othello's files alone")
    bank = positions_for(game, source, "test", "search", labelled=False)
    return list(dict.fromkeys(map(bank.state, range(len(bank))))), 0
