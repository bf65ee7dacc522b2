"""A running GTP engine: commands in, answers out, within a time and a size."""

import contextlib
import os
import re
import selectors
import subprocess
import sys
import time
import weakref
from collections.abc import Sequence
from typing import NamedTuple

from agents.gtp import reaper
from dtsearch_core.errors import InputError

MAX_ANSWER_BYTES = 2**20
_READ_BYTES = 2**16
_KEPT_LOG_BYTES = 2**10
_POLL_SECONDS = 0.2
_EXIT_SECONDS = 1.0
_ANSWER_START = re.compile(rb"^[=?]", re.MULTILINE)


class EngineError(InputError):
    """An outside engine that cannot start, hangs, dies, or breaks the protocol or the rules."""


class Answer(NamedTuple):
    accepted: bool
    text: str


class EngineProcess:
    """The engine runs in a session of its own, which is killed whole when this object or this process goes."""

    def __init__(self, arguments: Sequence[str], timeout: float) -> None:
        self.timeout = timeout
        self.owner = os.getpid()
        self._output = self._log = b""
        with contextlib.ExitStack() as cleanup:
            self._engine = _start(arguments, cleanup)
            self._selector = cleanup.enter_context(selectors.DefaultSelector())
            self.kill = weakref.finalize(self, _release, cleanup.pop_all(), self.owner)
        assert self._engine.stdin
        assert self._engine.stdout
        assert self._engine.stderr
        self._input = self._engine.stdin.fileno()
        os.set_blocking(self._input, False)
        self._selector.register(self._engine.stdout, selectors.EVENT_READ)
        self._selector.register(self._engine.stderr, selectors.EVENT_READ)

    def ask(self, command: str) -> Answer:
        deadline = time.monotonic() + self.timeout
        self._send(command)
        while (answer := self._take_answer()) is None:
            if len(self._output) > MAX_ANSWER_BYTES:
                raise EngineError(f"wrote over {MAX_ANSWER_BYTES:,} bytes without answering {command!r}")
            if time.monotonic() > deadline:
                raise EngineError(
                    f"did not answer {command!r} within {self.timeout:g} s{self._last_words()}; "
                    "if it needs longer, use gtp:timeout=SECONDS,COMMAND"
                )
            if not self._read():
                raise self._death(command)
        return answer

    def quit(self) -> None:
        """Give the engine a moment to leave by itself, and to save what it keeps, before it is killed."""
        try:
            with contextlib.suppress(EngineError, subprocess.TimeoutExpired):
                self._send("quit")
                self._engine.wait(_EXIT_SECONDS)
        finally:
            self.kill()

    def _send(self, command: str) -> None:
        try:
            os.write(self._input, f"{command}\n".encode())
        except BlockingIOError:
            raise EngineError("does not read its commands") from None
        except BrokenPipeError:
            raise self._death(command) from None

    def _read(self) -> bool:
        """Take in what the engine writes in the next moment. False once no answer can come."""
        has_exited = self._engine.poll() is not None  # its children may hold the pipes open
        ready = self._selector.select(0 if has_exited else _POLL_SECONDS)
        more_may_come = not has_exited
        for pipe, _ in ready:
            chunk = os.read(pipe.fd, _READ_BYTES)
            if not chunk:
                self._selector.unregister(pipe.fd)
            if pipe.fileobj is self._engine.stdout:
                self._output += chunk.replace(b"\r", b"")
                more_may_come = bool(chunk)
            else:
                self._log = (self._log + chunk)[-_KEPT_LOG_BYTES:]
        return more_may_come

    def _take_answer(self) -> Answer | None:
        """An answer runs from a line that starts with = or ? to an empty line. Banners before it are dropped."""
        start = _ANSWER_START.search(self._output)
        if start is None or (end := self._output.find(b"\n\n", start.end())) < 0:
            return None
        text, self._output = self._output[start.end() : end], self._output[end + 2 :]
        return Answer(start[0] == b"=", text.decode(errors="replace").strip())

    def _death(self, command: str) -> EngineError:
        try:
            status = self._engine.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            fate = "closed its input or output"
        else:
            fate = f"exited with status {status}" if status >= 0 else f"died of signal {-status}"
            self._read()
        return EngineError(f"{fate} before answering {command!r}{self._last_words()}")

    def _last_words(self) -> str:
        lines = (self._output.strip() or self._log.strip())[-_KEPT_LOG_BYTES:].decode(errors="replace").splitlines()
        return f" (it last wrote {lines[-1][:200]!r})" if lines else ""


def _start(arguments: Sequence[str], cleanup: contextlib.ExitStack) -> subprocess.Popen[bytes]:
    """Start the reaper and the engine, and put the steps that end them on `cleanup`."""
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    script = [sys.executable, "-I", "-S", reaper.__file__]
    watcher = subprocess.Popen(script, bufsize=0, stdin=pipe, stdout=nowhere, stderr=nowhere, start_new_session=True)
    cleanup.enter_context(watcher)
    cleanup.callback(watcher.kill)
    try:
        engine = subprocess.Popen(arguments, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
    except OSError as error:
        raise EngineError(f"cannot start: {error.strerror}") from None
    cleanup.enter_context(engine)
    cleanup.callback(reaper.kill_session, engine.pid)
    assert watcher.stdin
    watcher.stdin.write(str(engine.pid).encode())
    return engine


def _release(cleanup: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # a forked copy must not end its parent's engine
        cleanup.close()
