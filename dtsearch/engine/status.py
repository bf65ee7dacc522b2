"""NBoard reads standard error as protocol too, so notices, warnings and prints reach it as `status` lines."""

import io
from collections.abc import Callable
from typing import Any, BinaryIO, TextIO

_LONGEST_STATUS = 500


def status_line(text: str) -> str:
    return f"status {' '.join(text[:_LONGEST_STATUS].split())}"


def status_stream(send: Callable[[str], None], stray: BinaryIO | None) -> TextIO:
    """A stand-in for `sys.stdout` and `sys.stderr`. Each flush also passes on what has been appended to `stray`."""
    return io.TextIOWrapper(_StatusWriter(send, stray), "utf-8", "replace", line_buffering=True)


class _StatusWriter(io.BytesIO):
    def __init__(self, send: Callable[[str], None], stray: BinaryIO | None) -> None:
        super().__init__()
        self._send, self._stray = send, stray

    def write(self, content: Any) -> int:
        for line in bytes(content).decode(errors="replace").splitlines():
            if line.strip():
                self._send(status_line(line))
        return len(content)

    def flush(self) -> None:
        if self._stray and not self._stray.closed:
            self._stray.seek(0)
            if content := self._stray.read():
                self._stray.truncate(0)
                self.write(content)

    def fileno(self) -> int:
        """For an agent that hands the stream to a child process or to `faulthandler`."""
        return self._stray.fileno() if self._stray else super().fileno()
