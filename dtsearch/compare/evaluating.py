"""`dtsearch.evaluate`."""

from typing import Any

from dtsearch.compare.report import Report
from dtsearch.measure.entrants import methods_of
from dtsearch.measure.evaluation import REFERENCE, default_specs, measure, run_settings
from dtsearch.measure.labels import empties_for, solved_sample
from dtsearch.measure.problem import Problem
from dtsearch.measure.sample import DEFAULT_OWN_EPISODES, Sample, bank_for
from dtsearch.runs import Runner
from dtsearch_core.console import report_skipped
from dtsearch_core.errors import InputError, check_flag
from dtsearch_env.games.othello.bank import Positions


def evaluate(
    policies: Any = None,
    episodes: int | None = None,
    *,
    env: Any = None,
    seed: int = 0,
    baseline: Any = REFERENCE,
    positions: Any = None,
    split: str = "test",
    empties: Any = None,
    skip_bad: bool = False,
    as_players: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
    **options: Any,
) -> Report:
    """Score policies on the same positions and seeds, each against a baseline that searches the same kind of tree.

    Args:
        policies: one, a list, or a dict by name, in which a list is one method's training runs. Each is a spec such as
            "mgss2" or "mine.zip", an object with `predict` or `choose`, such a class, or a function of the
            observation. By default they are those of ours that suit the environment.
        episodes: for each policy. By default 4,000 in Othello, and fewer where positions must first be labelled.
        env: "OthelloMeta-v0", the default; "GameMeta-v0", the default if there is a `game`; "OthelloSearch-v0";
            "GameSearch-v0"; or "OthelloMetaGame-v0". Or an environment in any form, whose id and options are read.
        seed: for the choice of positions and each episode's own seed.
        baseline: the name of one of `policies`, or a policy, or a list of runs.
        positions: None for the game's own; a number of those; a list of states; or a file.
        split: of the game's own positions or of a bank: "test", or "train" for tuning.
        empties: in Othello, only positions with this many empty squares, as 14 or "13-16".
        skip_bad: in Othello, whether to leave out the records of `positions` that cannot be read.
        as_players: whether an agent that has both `predict` and `choose` is scored by `choose`, on a tree of its own.
        jobs, scheduler, out: worker processes, a Dask scheduler's address, and a folder to save to and go on from.
        options: the environment's, such as `game`, `node_cost`, `ordering`, `observation` or `oracle`.

    Returns:
        A `Report`. It prints as a table, and has `rows`, `to_dict()`, `to_csv(path)` and `plot()`.

    >>> report = evaluate({"lazy": lambda observation: 0}, episodes=100, ordering="plausible")
    >>> report["lazy"]["return"], len(report.rows)
    (0.0, 100)
    """
    methods = None if policies is None else methods_of(policies)
    if methods == []:
        raise InputError("there is no policy to evaluate")
    problem = Problem(env, **options)
    methods = methods or methods_of(default_specs(problem))
    about: dict[str, Any] = {"seed": seed, "empties": None, "skipped": 0}
    if problem.is_whole_games:
        if positions is not None or empties is not None:
            raise InputError(f"{problem.id} starts from random openings, so it takes no positions")
        bank = None
    elif problem.game.name == "othello" and not isinstance(positions, int):
        within = empties_for(problem.oracle, None if empties is None else str(empties))
        bank = Positions.of(
            positions, split, skip_bad, within, "search" if problem.oracle == "exact" else problem.oracle
        )
        report_skipped(bank)
        about |= {"empties": within and [within[0], within[-1]], "skipped": bank.skipped}
        keeps_labels = isinstance(positions, Positions) or str(positions).lower().endswith(".npz")
        about |= {"oracle": "bank"} if keeps_labels and problem.oracle == "deep" else {}
        if problem.oracle == "exact":
            with Runner(jobs, scheduler) as runner:
                bank = solved_sample(runner, bank, DEFAULT_OWN_EPISODES if episodes is None else episodes, seed)
    elif empties is not None or skip_bad:
        raise InputError("empties and skip_bad are for Othello's banks and files alone")
    else:
        bank = bank_for(problem.game, positions, split, problem.oracle, episodes)
    sample = Sample(bank, episodes, seed)
    settings = run_settings(problem, sample, methods, seed) if out else {}
    settings |= {"as_players": True} if check_flag("as_players", as_players) else {}
    with Runner(jobs, scheduler, out, settings) as runner:
        return Report.of(measure(runner, problem, sample, methods, baseline, as_players=as_players, about=about))
