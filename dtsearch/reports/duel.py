"""A match as one point of a report."""

from typing import Any

from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner


def duel(runner: Runner, player: str, opponent: str, games: int, seed: int, game: str | None = None) -> dict[str, Any]:
    report = Match(player, opponent, games, seed, game=game).play(runner)
    own, other = (nodes / games for nodes in report["nodes"])
    scores = {key: report[key] for key in ("games", "score", "score_ci", "disc_difference", "disc_difference_ci")}
    return {"player": player, "opponent": opponent, **scores, "nodes_a_game": own, "opponent_nodes_a_game": other}
