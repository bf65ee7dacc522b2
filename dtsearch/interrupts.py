"""Ctrl-C for the command line, in the cases where Python would let the command run on."""

import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NoReturn

STATUS = 130
_PATIENCE_SECONDS = 1.0
_SHOW_CURSOR = b"\x1b[?25h\n"


@contextlib.contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt as usual, so that work is saved, and the command ends with no traceback.

    The process leaves at once instead if native code, such as the compiler, keeps Python from noticing for a second,
    if another thread is still compiling by then, or if the exception lands in a callback or destructor, where it would
    be dropped. Files are written atomically, so that is as safe as a kill.
    """
    noticed = threading.Event()
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        _watch(noticed)
    try:
        yield
    except (KeyboardInterrupt, Exception):
        if not noticed.is_set():
            raise
        sys.exit(STATUS)  # an interrupted import or compilation can end in any error
    finally:
        if noticed.is_set():
            gc.freeze()  # collecting the libraries' objects is most of the time that Python takes to exit


def _watch(noticed: threading.Event) -> None:
    reader, writer = socket.socketpair()
    report = sys.unraisablehook

    def interrupt(*_: Any) -> NoReturn:
        noticed.set()
        raise KeyboardInterrupt

    def wait() -> None:
        while signal.SIGINT not in reader.recv(64):
            pass
        time.sleep(_PATIENCE_SECONDS)
        if not noticed.is_set() or _is_compiling():
            _leave()

    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = lambda dropped: _leave() if dropped.exc_type is KeyboardInterrupt else report(dropped)
    threading.Thread(target=wait, daemon=True).start()


def _is_compiling() -> bool:
    if (module := sys.modules.get("numba.core.compiler_lock")) is None:
        return False
    probe = threading.Thread(target=module.global_compiler_lock(lambda: None), daemon=True)
    probe.start()
    probe.join(_PATIENCE_SECONDS / 10)
    return probe.is_alive()


def _leave() -> NoReturn:
    with contextlib.suppress(OSError):
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)  # a progress bar hides it
    os._exit(STATUS)
