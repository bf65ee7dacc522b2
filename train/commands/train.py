"""`dtsearch train`."""

import importlib.util
import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import AsJson, GameSpec

_NEEDED = ("torch", "stable_baselines3", "sb3_contrib", "tensorboard", "cma")


def train(
    algo: Annotated[str | None, typer.Option(help="voc (the default), bmps or ppo; for a Search id, tree.")] = None,
    env: Annotated[
        str | None, typer.Option(help="OthelloMeta-v0 (the default), OthelloSearch-v0 or OthelloMetaGame-v0.")
    ] = None,
    node_cost: Annotated[
        str | None,
        typer.Option(metavar="COST", help="In the game's units; in Othello 0.01. Or a range, as in 0.0003:0.01."),
    ] = None,
    warm_start: Annotated[str | None, typer.Option(help="For ppo: first clone mgss2 or mgssx.")] = None,
    observation: Annotated[str | None, typer.Option(help="raw, or the default: analytic, or for tree belief.")] = None,
    slots: Annotated[int | None, typer.Option(help="16 by default.")] = None,
    ordering: Annotated[str | None, typer.Option(help="random or plausible; by default the environment's.")] = None,
    q: Annotated[str | None, typer.Option(help="paper, updated or rich; by default the environment's.")] = None,
    budget: Annotated[int | None, typer.Option(help="For OthelloMetaGame-v0; 4,000 by default.")] = None,
    positions: Annotated[
        Path | None, typer.Option(help="A bank, a file or folder of positions or games, or a number.")
    ] = None,
    rounds: Annotated[int | None, typer.Option(help="By default 4 for voc, 12 for bmps, 8 for ppo and tree.")] = None,
    episodes: Annotated[
        int | None, typer.Option(help="For voc and tree, in a round; for bmps, for each candidate.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="For ppo, in a round; 500,000 by default.")] = None,
    validation: Annotated[int | None, typer.Option(help="Episodes to choose the model on.")] = None,
    seed: Annotated[int | None, typer.Option(help="0 by default. The same seed gives the same model.")] = None,
    threads: Annotated[int | None, typer.Option(help="By default one a core. Results do not depend on it.")] = None,
    out: Annotated[Path | None, typer.Option(help="The run's folder; runs/ALGO by default.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    game: GameSpec = None,
    as_json: AsJson = False,
) -> None:
    """Train a meta-policy. The result is a file that evaluate and match take as a spec."""
    given = {name: value for name, value in locals().items() if value is not None}
    from agents.sb3.archive import TRAIN_EXTRA
    from dtsearch_core.errors import InputError

    if missing := [name for name in _NEEDED if importlib.util.find_spec(name) is None]:
        raise InputError(f"training needs the train extra ({', '.join(missing)} not found); {TRAIN_EXTRA}")
    from train.learning import run
    from train.learning.settings import default_algorithm

    del given["as_json"]
    given["out"] = out or Path("runs", algo or default_algorithm(env))
    if node_cost is not None:
        given["node_cost"] = _parse_cost(node_cost)
    if positions is not None:
        given["positions"] = str(positions)
    report = run.train(**given)
    print(json.dumps(report, indent=2) if as_json else _describe(report))


def _parse_cost(text: str) -> float | tuple[float, ...]:
    from dtsearch_core.errors import InputError

    try:
        return tuple(map(float, text.split(":"))) if ":" in text else float(text)
    except ValueError:
        raise InputError(f"--node-cost must be a number, or a range as in 0.0003:0.01, got {text!r}") from None


def _describe(report: dict[str, Any]) -> str:
    from dtsearch.measure.intervals import format_interval
    from dtsearch_env.games.decimals import decimals_for

    chosen, positions = report["chosen"], report["settings"]["positions"]
    style = f"+.{decimals_for(report['unit']) + 1}f"
    advice = "Test it" if report["settings"]["algo"] == "tree" else "It was chosen on those, so test it"
    text = (
        f"Kept round {chosen['round']} of {report['rounds_done']}. On {report['validation']['episodes']:,} validation "
        f"episodes its return is {chosen['return']:{style}}, and that less MGSS2's is {chosen['vs_mgss2']:{style}} "
        f"{format_interval(chosen['vs_mgss2_ci'], style)}.\n{advice}: {_test_command(report)}"
    )
    if positions and not positions.endswith(".npz") and not positions.isdecimal():
        text += "\nDo not test it on the file that it was trained on. `dtsearch fit --from-games` keeps a test split."
    return text


def _test_command(report: dict[str, Any]) -> str:
    """Against MGSS2 on the same kind of tree."""
    from dtsearch_env.meta.layout import DEFAULT_SLOTS

    settings, model = report["settings"], report["model"]
    tree = f"ordering={settings['ordering']},q={settings['q']}"
    rival = "mgss2" if tree == "ordering=random,q=paper" else f"mgss2:{tree}"
    if settings["node_cost"] is None:
        words = ["match", model, "alphabeta:depth=4"]
    else:
        words = ["evaluate", rival, model, "--node-cost", f"{settings['node_cost'][1]:g}"]
        if settings["algo"] == "tree":
            words[1:2] = ["mgss2", "mgssx"]
            words += ["--env", settings["env"], *(word for option in tree.split(",") for word in ("--set", option))]
        if settings["slots"] != DEFAULT_SLOTS:
            words += ["--slots", str(settings["slots"])]
        if (settings["positions"] or "").endswith(".npz"):
            words += ["--positions", settings["positions"]]
    if settings["game"] != "othello":
        words += ["--game", settings["game"]]
    return shlex.join(["dtsearch", *words])
