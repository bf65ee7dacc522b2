"""Playing a match's pairs of games, in any process."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import agents
from agents.meta_player import MetaPlayer, playing_env
from dtsearch.measure.contestant import SEEDS, Contestant, Turn, place_among
from dtsearch.measure.entrants import Entrant, is_policy
from dtsearch.measure.openings import Opening, othello_opening
from dtsearch.measure.problem import Problem
from dtsearch_env import CHANCE, Game, make_game
from dtsearch_env.core.settings import problem_options
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.games.interface import MAX_PLIES, call, values_of
from dtsearch_env.games.selfplay import never_ends, roll, turn_of

_WARM_UP_MOVES = 2


class Contest(NamedTuple):
    """All that a pair's record depends on, but for its number and its opening."""

    entrants: tuple[Entrant, Entrant]
    game: Any  # a `Game`, its spec, or None for Othello
    problem: Problem | None  # whose options both players get
    seed: int
    draw: float  # the game's value when neither side wins

    def opening_of(self, game: Game, item: Any) -> tuple[int, Opening, np.random.Generator]:
        """An item is a pair's number with its opening, or in Othello a number alone. The generator gives its seed."""
        pair, opening = (item, None) if isinstance(item, int) else item
        rng = np.random.default_rng([self.seed, pair])
        return pair, opening or othello_opening(game, rng), rng

    def play(self, items: Sequence[Any]) -> Iterator[dict[str, Any]]:
        """A record for each item."""
        game = self.problem.game if self.problem else make_game(self.game or "othello")
        with contextlib.ExitStack() as stack:
            makers = (functools.partial(self._player, entrant, game) for entrant in self.entrants)
            sides = [stack.enter_context(one.enter_as(game, next(makers))) for one in self.entrants]
            for side in sides:
                side.check_game()
                _warm_up(side, self.opening_of(game, items[0])[1].start)
            for item in items:
                pair, opening, rng = self.opening_of(game, item)
                # One seed and one set of dice for both games, so that a player scores exactly a half against itself.
                yield self._play_pair(sides, opening, int(rng.integers(SEEDS)), [self.seed, pair, 2])

    def _player(self, entrant: Entrant, game: Game, source: Any) -> Any:
        if self.problem is None:
            return agents.make_player(source, self.game and game)
        env = playing_env(problem_options(self.problem.make(self.problem.view(entrant.wanted_view()))))
        agent = agents.make(source, env)
        needs_the_budget = self.problem.is_whole_games and is_policy(agent)
        return agent if hasattr(agent, "choose") and not needs_the_budget else MetaPlayer.on(env, agent)

    def _play_pair(self, sides: list[Contestant], opening: Opening, seed: int, dice: list[int]) -> dict[str, Any]:
        game, has_codes = sides[0].game, is_compiled(sides[0].game)
        record: dict[str, Any] = {"start": call(game, "format", opening.start), "moves": [], "discs": []}
        record |= {"nodes": [0, 0], "seconds": [0.0, 0.0], "first_game_nodes": None, "rolled": False}
        for first_plays in (0, 1):
            for side in sides:
                side.new_game()
            codes: list[int] = []
            state, rng = opening.start, np.random.default_rng(dice)
            while (listed := turn_of(game, state))[1]:
                mover, moves = listed
                if len(codes) == MAX_PLIES:
                    raise never_ends(game, state)
                if len(codes) < len(opening.places):
                    place = opening.places[len(codes)]
                elif mover == CHANCE:
                    place, record["rolled"] = roll(game, state, moves, rng), record["rolled"] or len(moves) > 1
                else:
                    who = int(mover != first_plays)
                    turn = sides[who].turn(state, seed) if len(moves) > 1 else Turn(moves[0], 0, 0.0)
                    record["nodes"][who] += turn.nodes
                    record["seconds"][who] += turn.seconds
                    place = place_among(moves, turn.move)
                codes.append(moves[place] if has_codes else place)
                state = call(game, "play", state, moves[place])
            record["moves"].append(codes)
            record["discs"].append((values_of(game, [state])[0] - self.draw) * (-1 if first_plays else 1) + 0.0)
            record["first_game_nodes"] = record["first_game_nodes"] or list(record["nodes"])
        return record


def _warm_up(side: Contestant, state: Any) -> None:
    """Two moves of a game, so that loading compiled code is not timed."""
    left = _WARM_UP_MOVES
    for _ in range(MAX_PLIES):
        mover, moves = turn_of(side.game, state)
        if not (left and moves):
            return
        is_choice = mover != CHANCE and len(moves) > 1
        state, left = (
            call(side.game, "play", state, side.turn(state, 0).move if is_choice else moves[0]),
            left - is_choice,
        )
