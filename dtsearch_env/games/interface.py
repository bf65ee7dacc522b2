"""`Game`: what a search needs to know of a game."""

import collections
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from dtsearch_core.text import one_line
from dtsearch_env.games.literals import classes_in, fields_of, read_literal, write_literal

CHANCE = -1
MAX_PLIES = 10_000
_SHOWN_LENGTH = 200
_WORD = re.compile(r"""[^\s,;()\[\]'"]+""")
_COLOURS = re.compile("\x1b\\[[0-9;]*m")


class GameError(InputError):
    """A game's method raised, or gave an answer that the interface does not allow."""


class Game:
    """A game for two players, in which one's gain is the other's loss and nothing is hidden.

    Write a subclass with `start`, `mover`, `moves`, `play` and `value`. The rest are optional. A state is any
    immutable, hashable value, such as a tuple, and a move is anything. `dtsearch_env.check_game` tests a game.

    Attributes:
        name: for reports, and to tie a trained model to its game. By default it is the class's.
        value_range: (least, greatest) result for player 0. By default it is measured: a bound counts only if many
            sample games end on it. No estimate leaves the range, and a move that is proven to reach its end is played
            at once.
        scale: how much a value usually changes when its state is searched one ply deeper. By default it is measured.
        oracle_nodes: about how many nodes the oracle spends on one position.
        value_name: what its values are called in reports, such as "discs".
        decides_at_start: whether episodes are decisions at `start`, not at random points of sample games.
        record_format: a subclass of `RecordFormat`, for a game that has files or a notation of its own.
        all_moves: every move that a player can ever make, in a fixed order. They are the actions of `GameAECEnv`.

    >>> class Nim(Game):
    ...     def start(self, rng): return (int(rng.integers(10, 30)), 0)  # the stones left, and who moves
    ...     def mover(self, state): return state[1]
    ...     def moves(self, state): return [take for take in (1, 2, 3) if take <= state[0]]
    ...     def play(self, state, move): return (state[0] - move, 1 - state[1])
    ...     def value(self, state): return 0.0 if state[0] else (1.0 if state[1] else -1.0)  # the last stone wins
    >>> Nim().play((3, 0), 3)
    (0, 1)
    """

    name = "Game"
    value_range: tuple[float, float] | None = None
    scale: float | None = None
    oracle_nodes = 1_000
    decides_at_start = False
    value_name = "points"
    record_format: Any = None
    all_moves: Sequence[Any] | None = None

    def start(self, rng: np.random.Generator) -> Any:
        """A state that a game starts in. Draw anything random from `rng`."""
        raise NotImplementedError

    def mover(self, state: Any) -> int:
        """Who moves in `state`: 0, 1 or `CHANCE`. The same side may move again."""
        raise NotImplementedError

    def moves(self, state: Any) -> Sequence[Any]:
        """The moves of `state`, or chance's outcomes: up to 4,096, always in one order. Empty once it is over."""
        raise NotImplementedError

    def play(self, state: Any, move: Any) -> Any:
        """The state after `move`, which is one of `moves(state)`. It must leave `state` as it is."""
        raise NotImplementedError

    def value(self, state: Any) -> float:
        """An estimate from `state` of the result for player 0, which is exact once the game is over."""
        if not offers(self, "values"):
            raise NotImplementedError
        return self.values([state])[0]

    def values(self, states: Sequence[Any]) -> Sequence[float]:
        """`value` for each of a list of `states`. If you write it, a vector environment calls it once a step."""
        return [self.value(state) for state in states]

    def chances(self, state: Any) -> Sequence[float]:
        """Where `CHANCE` moves in `state`, the probability of each of its moves. By default they are alike."""
        count = len(list(self.moves(state)))
        return [1 / max(count, 1)] * count

    def priors(self, state: Any) -> Sequence[float]:
        """For each move of `state`, how likely it is to be the best.

        `ordering="plausible"` tries the likeliest first. Without this method, it takes moves as they are listed. It
        should not look at successors, as it costs no node.
        """
        return Game.chances(self, state)

    def phase(self, state: Any) -> float:
        """How far the game has gone in `state`, from 0 at its start to 1 at its end. q is measured for each phase."""
        return 0.5

    def true_values(self, state: Any) -> Sequence[float]:
        """If they are known, the true values for player 0 of the moves of `state`. They replace the oracle's search."""
        raise NotImplementedError

    def encode(self, state: Any) -> Any:
        """`state` as an array of numbers from -1 to 1, always of one size, for `GameSearch-v0`'s group "state"."""
        raise NotImplementedError

    def format(self, state: Any) -> str:
        """`state` as one line of text, which `parse` reads."""
        return write_literal(state)

    def parse(self, text: str) -> Any:
        """The state that `format` wrote as `text`.

        By default it reads numbers, strings, tuples, frozen sets, named tuples, dataclasses and enums as Python writes
        them. A string that is as long as the starting state needs no quotes.
        """
        example = start_of(self, np.random.default_rng(0))
        neighbours = getattr(sys.modules.get(type(self).__module__), "__dict__", {}).values()
        try:
            state = read_literal(text, [*neighbours, *classes_in(example)])
            if isinstance(example, type(state)) or (fields_of(state) and fields_of(example)):
                return state
            if isinstance(state, int) and isinstance(example, np.integer):
                return state
        except ValueError:
            pass
        if isinstance(example, str) and len(text) == len(example):
            return text
        raise NotationError(f"expected a state such as {shorten(write_literal(example))}, got {text[:40]!r}")

    def render(self, state: Any) -> str:
        """`state` as text for a person, on as many lines as it needs."""
        return state if isinstance(state, str) else self.format(state)

    def render_in_terminal(self, state: Any, last_move: Any) -> Any:
        """`state` for `dtsearch play`: text, which may have ANSI colours, or a `rich.text.Text`.

        `last_move` led to it, and is None at the start.
        """
        return self.render(state)

    def draw(self, state: Any) -> Any:
        """`state` as a `dtsearch_env.Drawing`, which replays and pictures then show in place of `render`'s text."""
        raise NotImplementedError

    def side_name(self, player: int) -> str:
        """What reports call `player`, which is 0 or 1."""
        return f"player {player}"

    def format_result(self, state: Any, player: int) -> str:
        """The score of the finished `state` as `player` sees it, to follow "You win,". It may be empty."""
        return f"with {self.value(state):+g} {self.value_name} for {self.side_name(0)}"

    def format_move(self, state: Any, move: Any) -> str:
        """The name of `move`, which is one of the moves of `state`."""
        return str(move) if isinstance(move, str) or _has_own_str(move) else write_literal(move)

    def parse_move(self, state: Any, text: str) -> Any:
        """The move of `state` that `format_move` writes as `text`. Case and brackets count only if they must."""
        moves, names = list(self.moves(state)), move_names(self, state)
        for simplify in (str.strip, words_of, lambda name: words_of(name.casefold())):
            wanted = simplify(text)
            found = [move for move, name in zip(moves, names, strict=True) if wanted and simplify(name) == wanted]
            if len(found) == 1:
                return found[0]
        options = f"the moves are {shorten(', '.join(names))}" if moves else "the game is over"
        raise IllegalMoveError(f"{text[:40]!r} is not a move here: {options}")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)

    def with_evaluator(self, evaluator: Any) -> "Game":
        """The same game with another value for every unfinished state.

        Args:
            evaluator: a function from a state to an estimate for player 0.
        """
        if not callable(evaluator):
            raise InputError(f"an evaluator for {self.name} must be a function of a state, got {evaluator!r}")
        return _Reevaluated(self, evaluator)


class _Reevaluated(Game):
    def __init__(self, game: Game, evaluator: Callable[[Any], float]) -> None:
        self._game, self._evaluator = game, evaluator
        for name in vars(Game):
            if not name.startswith("_") and name not in ("value", "values", "scale", "with_evaluator"):
                setattr(self, name, getattr(game, name))

    def value(self, state: Any) -> float:
        return self._evaluator(state) if list(self._game.moves(state)) else self._game.value(state)


def offers(game: Game, method: str) -> bool:
    """Whether a game has its own form of an optional method."""
    return getattr(getattr(game, method), "__func__", None) is not getattr(Game, method)


def evaluator_name(game: Game) -> str:
    """The method that values one state. A subclass's `value` or `values` takes the place of both of its parent's."""
    return "values" if _written_at(game, "values") < _written_at(game, "value") else "value"


def takes_batches(game: Game) -> bool:
    return offers(game, "values") and _written_at(game, "values") <= _written_at(game, "value")


def _written_at(game: Game, method: str) -> int:
    """How far up from the object, through its classes, a method is defined."""
    owners = (game, *type(game).__mro__)
    return next(height for height, owner in enumerate(owners) if method in vars(owner))


def move_key(move: Any) -> Any:
    """A move as the key of a dict: itself, or its text if it cannot be hashed or is equal only to itself."""
    if type(move).__hash__ is object.__hash__ and fields_of(move):
        return write_literal(move)
    try:
        hash(move)
    except TypeError:
        return write_literal(move)
    return move


def move_names(game: Game, state: Any) -> list[str]:
    """The names of a state's moves, each on one line. Where two are alike, each ends with its place, from 1."""
    names = [one_line(str(call(game, "format_move", state, move))) for move in call(game, "moves", state)]
    counts = collections.Counter(names)
    return [name if name and counts[name] == 1 else f"{name}@{place}" for place, name in enumerate(names, start=1)]


def move_name(game: Game, state: Any, move: Any) -> str:
    """One of `move_names`."""
    return move_names(game, state)[list(map(move_key, call(game, "moves", state))).index(move_key(move))]


def _has_own_str(move: Any) -> bool:
    return type(move).__str__ is not object.__str__ and not isinstance(move, np.ndarray)


def words_of(text: str) -> list[str]:
    """Without the brackets, quotes and commas between them."""
    return _WORD.findall(text)


def text_of(game: Game, state: Any) -> str:
    """What `render` gives, without colours or control characters."""
    lines = _COLOURS.sub("", str(call(game, "render", state))).expandtabs().splitlines()
    return "\n".join(one_line(f"|{line}|")[1:-1] for line in lines)


def read_state(game: Game, text: str) -> Any:
    return _read(game.parse, f"{game.name}.parse", text)


def read_move(game: Game, state: Any, text: str) -> Any:
    """A legal move, whatever the game's own `parse_move` lets through."""
    move = _read(lambda text: game.parse_move(state, text), f"{game.name}.parse_move", text)
    if move_key(move) not in map(move_key, call(game, "moves", state)):
        raise IllegalMoveError(
            f"{text[:40]!r} is not a move here: the moves are {shorten(', '.join(move_names(game, state)))}"
        )
    return move


def _read(parse: Callable[[str], Any], name: str, text: str) -> Any:
    """Whatever a user's parser raises means that it cannot read the text."""
    try:
        return parse(text)
    except InputError:
        raise
    except Exception as error:
        raise NotationError(f"{name} raised {type(error).__name__}: {error}, for {text[:40]!r}") from error


def shorten(text: str) -> str:
    return text if len(text) <= _SHOWN_LENGTH else f"{text[:_SHOWN_LENGTH]}..."


def fault(game: Game, method: str, state: Any, what: str) -> GameError:
    """The error for a method that went wrong in a state."""
    try:
        text = game.format(state)
    except Exception:
        text = repr(state)
    return GameError(f"{game.name}.{method} {what}, in the state {shorten(' '.join(str(text).split()))}")


def call(game: Game, method: str, state: Any, *arguments: Any) -> Any:
    """Call a method of a state, and put whatever it raises to its name."""
    try:
        return getattr(game, method)(state, *arguments)
    except Exception as error:
        raise raised(game, method, state, error) from error


def raised(game: Game, method: str, state: Any, error: Exception) -> GameError:
    if isinstance(error, GameError):
        return error
    if isinstance(error, NotImplementedError) and not offers(game, method):
        return GameError(f"{game.name} has no method {method}; a game needs start, mover, moves, play and value")
    return fault(game, method, state, f"raised {type(error).__name__}: {error}")


def start_of(game: Game, rng: np.random.Generator) -> Any:
    try:
        return game.start(rng)
    except NotImplementedError as error:
        raise raised(game, "start", None, error) from error
    except Exception as error:
        raise GameError(f"{game.name}.start raised {type(error).__name__}: {error}") from error


def checked_value(game: Game, method: str, state: Any, value: Any) -> float:
    try:
        number = float(value.item() if hasattr(value, "item") else value)  # an array or a tensor of one number
        if math.isfinite(number) and not isinstance(value, str):
            return number
    except (TypeError, ValueError, RuntimeError):
        pass
    raise fault(game, method, state, f"returned {shorten(repr(value))}, not a finite number")


def checked_moves(game: Game, state: Any, answer: Any) -> list[Any]:
    """A list of our own, since the game may use its list again."""
    if isinstance(answer, set | frozenset):
        raise fault(game, "moves", state, "returned a set, whose order may change; return a list")
    if not hasattr(answer, "__iter__") and not hasattr(answer, "__getitem__"):
        raise fault(game, "moves", state, f"returned {shorten(repr(answer))}, not a list")
    try:
        return list(answer)
    except Exception as error:  # from a generator
        raise raised(game, "moves", state, error) from error


def check_result(game: Game, method: str, state: Any, value: float) -> None:
    """A finished game's."""
    if game.value_range and not game.value_range[0] <= value <= game.value_range[1]:
        raise fault(game, method, state, f"returned the result {value!r}, outside value_range {game.value_range}")


def values_of(game: Game, states: Sequence[Any]) -> list[float]:
    """Checked values for player 0, from one call if the game takes a batch."""
    if not takes_batches(game):
        return [checked_value(game, "value", state, call(game, "value", state)) for state in states]
    try:
        values: Any = game.values(list(states))
        values = values.reshape(-1).tolist() if hasattr(values, "reshape") else list(values)
    except Exception as error:
        for state in states if len(states) > 1 else ():  # to name the one at fault
            values_of(game, [state])
        raise raised(game, "values", states[0], error) from error
    if len(values) != len(states):
        raise fault(game, "values", states[0], f"returned {len(values)} values for {len(states)} states")
    return [checked_value(game, "values", state, value) for state, value in zip(states, values, strict=True)]


def weights_of(game: Game, method: str, state: Any, moves: Sequence[Any]) -> np.ndarray:
    """Checked `chances` or `priors`, which may also come as a dict or as pairs of a move and its weight."""
    answer = call(game, method, state)
    try:
        if isinstance(answer, dict) or (len(answer) and isinstance(answer[0], tuple)):
            by_move = {
                move_key(move): weight for move, weight in (answer.items() if isinstance(answer, dict) else answer)
            }
            answer = [by_move[move_key(move)] for move in moves]
        weights = np.array(answer.tolist() if hasattr(answer, "tolist") else answer, float)
    except (TypeError, ValueError, KeyError):
        weights = np.zeros(0)
    if weights.shape != (len(moves),) or not (weights >= 0).all() or not 0 < weights.sum() < math.inf:
        raise fault(game, method, state, f"returned {shorten(repr(answer))}, not {len(moves)} probabilities")
    if method == "chances" and abs(weights.sum() - 1) > 1e-3:
        raise fault(game, method, state, f"returned probabilities that sum to {weights.sum():g}, not 1")
    return weights / weights.sum()


def as_state(game: Game, position: Any) -> Any:
    """A state as it is, or read from text unless the game's states are strings. Ours also check that it is one."""
    if hasattr(game, "check_state"):
        return game.check_state(position)
    if isinstance(position, str) and not isinstance(start_of(game, np.random.default_rng(0)), str):
        return read_state(game, position)
    return position
