"""The loop that both protocols share: one line in, its answers out."""

import contextlib
import sys
from collections.abc import Iterator
from typing import BinaryIO

from dtsearch.engine.gtp import GtpServer
from dtsearch.engine.nboard import NBoardServer
from dtsearch.explain.advice import Adviser
from dtsearch_core.errors import check_choice

MAX_LINE_BYTES = 2**16
SERVERS: dict[str, type[GtpServer | NBoardServer]] = {"nboard": NBoardServer, "gtp": GtpServer}


def serve(protocol: str, spec: str, seed: int | None, commands: BinaryIO, answers: BinaryIO) -> None:
    """Answer commands until `quit`, or until the interface closes either stream."""
    server_class = SERVERS[check_choice("protocol", protocol.lower(), SERVERS)]
    # Whatever an agent prints must stay out of the protocol.
    with contextlib.redirect_stdout(sys.stderr), Adviser(spec, seed) as adviser, contextlib.suppress(BrokenPipeError):
        server = server_class(adviser)
        for line in read_lines(commands):
            for answer in server.respond(line):
                answers.write(f"{answer}\n".encode(errors="replace"))
                answers.flush()
            if server.has_quit:
                return


def read_lines(stream: BinaryIO) -> Iterator[str]:
    """Lines in any encoding, as they come. What lies past `MAX_LINE_BYTES` in one is dropped."""
    while line := stream.readline(MAX_LINE_BYTES):
        yield line.decode("utf-8-sig", errors="replace").strip()
        while line and not line.endswith(b"\n"):
            line = stream.readline(MAX_LINE_BYTES)
