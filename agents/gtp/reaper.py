"""Ends an engine and all that it started.

Run as a script, it reads a session's id and kills that session when its input ends. The system closes that input
however the owner dies, so this covers what no `finally` can: a worker that is killed, a crash, a closed terminal.
"""

import contextlib
import os
import signal
import sys


def kill_session(leader: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(leader, signal.SIGKILL)
    # Wrappers such as `timeout` start process groups of their own, which only a list of processes shows.
    for name in os.listdir("/proc") if os.path.isdir("/proc") else []:
        with contextlib.suppress(OSError):
            if name.isdigit() and os.getsid(int(name)) == leader:
                os.kill(int(name), signal.SIGKILL)


if __name__ == "__main__" and (session := sys.stdin.read()):
    kill_session(int(session))
