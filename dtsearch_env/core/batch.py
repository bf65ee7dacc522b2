"""`Batch`: any number of episodes in arrays, which one kernel steps. A single environment is a batch of one."""

import abc
import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numba
import numpy as np
from gymnasium.error import ResetNeeded

from dtsearch_core.errors import InputError, check_flag, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.threads import Work, share_rows
from dtsearch_env.core.arguments import check_action, check_actions
from dtsearch_env.core.rows import (
    ENDED,
    NO_ROW,
    PLACED_RESET,
    RESET,
    RUNNING,
    SKIP,
    UNSTARTED,
    Rows,
    plan_step,
)

MAX_ENVS = 65_536
MAX_BYTES = 8 * 2**30


class Batch(abc.ABC):
    """A subclass gives the kernel and its arrays. The arrays exist once `resize` has been called."""

    outcome_type: ClassVar[np.dtype]  # a NaN in it stands for a key that is left out
    outcome_words: ClassVar[dict[str, tuple[str, ...]]] = {}  # for its fields that number a word

    def __init__(self, actions: int, observation_space: gym.Space[Any], strict: bool) -> None:
        self.actions, self.observation_space = actions, observation_space
        self.strict = check_flag("strict", strict)
        self.threads = 1
        self.step_limit: int | None = None  # of an episode, for `truncate`
        self.has_python_step = False  # whether `before_kernel` or `after_kernel` has anything to do
        self.coded_fields = tuple(self.outcome_words)

    @abc.abstractmethod
    def allocate(self, size: int) -> None:
        """Make the subclass's own arrays."""

    @abc.abstractmethod
    def kernel_call(self) -> tuple[Any, ...]:
        """The kernel, and the arguments that it takes between `rows` and the range of rows to work on."""

    @abc.abstractmethod
    def microseconds(self, commands: np.ndarray) -> float:
        """Roughly how long the kernel takes over these commands."""

    @abc.abstractmethod
    def check_start(self, options: Any) -> Any:
        """What `reset`'s options say to start from, or None to draw it."""

    @abc.abstractmethod
    def place(self, row: int, start: Any) -> None:
        """Write what `check_start` gave where a placed reset will find it."""

    @abc.abstractmethod
    def refuse_masked(self, row: int, action: int) -> None:
        """Raise the error for a masked action under `strict`."""

    @abc.abstractmethod
    def observation(self, row: int) -> Any:
        """A fresh copy."""

    @abc.abstractmethod
    def observations(self) -> Any:
        """A fresh copy, of all rows."""

    def progress(self) -> dict[str, np.ndarray]:
        """The keys of every `info` other than the mask, each with a value for every row."""
        return {}

    def before_kernel(self, rows: list[int]) -> None:  # noqa: B027
        """The part of these rows' commands that needs Python and comes first, if `has_python_step`."""

    def decode(self, row: int, name: str, value: Any) -> Any:
        """What `info` shows for a field of a row's outcome that is named in `coded_fields`."""
        return self.outcome_words[name][value]

    def after_kernel(self, row: int, command: int) -> None:  # noqa: B027
        """The part of a command that needs Python, if `has_python_step`."""

    def bytes_a_row(self) -> int:
        """The most memory that a row can come to use, where that is not small."""
        return 0

    def allows_threads(self) -> bool:
        return True

    def resize(self, size: int) -> None:
        self.size = check_integer("num_envs", size, 1, MAX_ENVS)
        if size * self.bytes_a_row() > MAX_BYTES:
            raise InputError(
                f"{size:,} environments could need {size * self.bytes_a_row() / 2**30:,.1f} GiB, past the limit of "
                f"{MAX_BYTES >> 30}: lower max_nodes, or use at most {MAX_BYTES // self.bytes_a_row():,}"
            )
        self.rows = Rows.empty(self.size, self.actions, self.outcome_type)
        self.seeded = np.zeros(self.size, bool)
        self.everywhere = np.ones(self.size, bool)
        self._steps = np.zeros(self.size, np.int64)  # of each row's episode, counted only under a `step_limit`
        self.allocate(self.size)
        self.__dict__ = self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        """Without what is bound to this batch's own arrays."""
        return {name: value for name, value in vars(self).items() if name not in ("_work", "progress_columns")}

    @functools.cached_property
    def _work(self) -> Work:
        # The types never change, and looking them up at each call would take longer than a step.
        kernel, *arguments = self.kernel_call()
        compiled = kernel.compile(tuple(map(numba.typeof, (self.rows, *arguments, 0, 0))))
        return functools.partial(compiled, self.rows, *arguments)

    @functools.cached_property
    def progress_columns(self) -> tuple[tuple[str, np.ndarray], ...]:
        return tuple(self.progress().items())

    # One row

    def reset_row(self, row: int, seed: int | None, start: Any) -> None:
        """With no seed the row's episodes go on from its last, so the first needs one."""
        self.rows.statuses[row], self._steps[row] = UNSTARTED, 0
        if seed is not None:
            self.rows.seeds[row], self.seeded[row] = seed & MAX_SEED, True
        if start is not None:
            self.place(row, start)
        self._run_row(row, RESET if start is None else PLACED_RESET)
        if self.rows.statuses.item(row) == ENDED:
            self._refuse_start(row)

    def step_row(self, row: int, action: Any) -> bool:
        """Returns whether the episode has ended."""
        statuses = self.rows.statuses
        if statuses.item(row) != RUNNING or type(action) is not int or not 0 <= action < self.actions or self.strict:
            action = self._check_step(row, action)
        self._run_row(row, action)
        return statuses.item(row) == ENDED

    def info(self, row: int) -> dict[str, Any]:
        info = {"action_mask": self.rows.masks[row].copy()}
        for name, column in self.progress_columns:
            info[name] = column.item(row)
        return info

    def outcome(self, row: int) -> dict[str, Any]:
        fields = zip(self.outcome_type.names or (), self.rows.outcomes.item(row), strict=True)
        outcome = {name: value for name, value in fields if not math.isnan(value)}
        for name in self.coded_fields:
            outcome[name] = self.decode(row, name, outcome[name])
        return outcome

    def _check_step(self, row: int, action: Any) -> int:
        if self.rows.statuses.item(row) != RUNNING:
            raise ResetNeeded("no episode is running: call reset before step, and again after an episode ends or fails")
        action = check_action(action, self.actions)
        if self.strict and not self.rows.masks.item(row, action):
            self.refuse_masked(row, action)
        return action

    def _run_row(self, row: int, command: int) -> None:
        self.rows.commands[row] = command
        try:
            if self.has_python_step:
                self.before_kernel([row])
            self._work(row, row + 1)
            if self.has_python_step:
                self.after_kernel(row, command)
        except BaseException:
            self.rows.statuses[row] = UNSTARTED  # a user's function or Ctrl-C has left it half done
            raise

    def _refuse_start(self, row: int) -> None:
        self.rows.statuses[row] = UNSTARTED
        raise InputError("from this board the game ends before the agent can act; give another board or colour")

    # All rows

    def reset(self, chosen: np.ndarray, seeds: Sequence[int | None], starts: Sequence[Any]) -> None:
        rows = np.flatnonzero(chosen).tolist()
        self.rows.statuses[chosen] = UNSTARTED
        self.rows.commands[:] = np.where(chosen, RESET, SKIP)
        self._seed(rows, seeds)
        for row in rows:
            if starts[row] is not None:
                self.place(row, starts[row])
                self.rows.commands[row] = PLACED_RESET
        self._run()
        for row in np.flatnonzero(chosen & (self.rows.statuses == ENDED)).tolist():
            self._refuse_start(row)

    def restart(self, chosen: np.ndarray) -> None:
        """Start the next episode in rows that have had one."""
        self.rows.commands[:] = SKIP
        self.rows.commands[chosen] = RESET
        self._run()

    def step(self, actions: Any, chosen: np.ndarray | None, restart: bool) -> tuple[np.ndarray, np.ndarray]:
        """The rewards, and the rows that end. With `restart`, one that had ended starts anew. All are checked first."""
        rows, actions = self.rows, check_actions(actions, self.size)
        rows.commands[:] = actions
        stepped = self.everywhere if chosen is None else chosen
        refused = plan_step(rows.commands, stepped, rows.statuses, rows.masks, self.strict, restart)
        if refused != NO_ROW:
            try:
                self._check_step(refused, actions.item(refused))
            except (InputError, ResetNeeded) as error:
                raise type(error)(f"environment {refused}: {error}") from None
        self._run()
        if chosen is None:
            return rows.rewards.copy(), rows.statuses == ENDED
        return np.where(chosen, rows.rewards, 0.0), chosen & (rows.statuses == ENDED)

    def truncate(self) -> np.ndarray:
        """End the episodes that the last `step` took to `step_limit`, and return their rows. They have no outcome."""
        if self.step_limit is None:
            return np.zeros(self.size, bool)
        truncated = (self._steps >= self.step_limit) & (self.rows.commands >= 0)
        self.rows.statuses[truncated] = ENDED
        return truncated

    def _seed(self, rows: list[int], seeds: Sequence[int | None]) -> None:
        if not self.seeded.all():
            unseeded = ~self.seeded
            self.rows.seeds[unseeded] = np.random.default_rng().integers(0, 2**64, unseeded.sum(), np.uint64)
        given = {row: seed & MAX_SEED for row in rows if (seed := seeds[row]) is not None}
        self.rows.seeds[list(given)] = np.fromiter(given.values(), np.uint64)
        self.seeded[rows] = True

    def _run(self) -> None:
        commands = self.rows.commands
        if self.step_limit is not None:
            self._steps = np.where(commands >= 0, self._steps + 1, self._steps * (commands == SKIP))
        try:
            if rows := np.flatnonzero(commands != SKIP).tolist() if self.has_python_step else []:
                self.before_kernel(rows)
            share_rows(self._work, self.size, self.microseconds(commands), self.threads if self.allows_threads() else 1)
            for row in rows:
                self.after_kernel(row, commands.item(row))
        except BaseException:
            self.rows.statuses[commands != SKIP] = UNSTARTED
            raise
