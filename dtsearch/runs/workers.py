"""Where chunks run: joblib's pool of processes, or a Dask cluster."""

import contextlib
import multiprocessing.resource_tracker
import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any, Protocol

from dtsearch.runs.chunks import Outcome
from dtsearch_core.errors import InputError
from dtsearch_core.hiding import call_pickled, claim_names

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PARENT_CHECK_SECONDS = 0.25
_QUEUEING_SECONDS = 0.5
_CLUSTER_CHECK_SECONDS = 1.0


class WorkerError(InputError):
    """A worker died, or the cluster cannot be used."""


class Workers(Protocol):
    def count(self) -> int: ...

    def submit(self, task: Callable[[], Outcome]) -> Any: ...

    def result(self, future: Any) -> Outcome: ...

    def abandon(self, futures: Collection[Any]) -> None: ...

    def close(self) -> None: ...


class LocalWorkers:
    """Processes that start on first use, stay warm, and never outlive this one."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: Any = None

    def count(self) -> int:
        return self._jobs

    def submit(self, task: Callable[[], Outcome]) -> Any:
        from joblib.externals import loky

        if self._pool is None:
            limits = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
            self._pool = loky.ProcessPoolExecutor(
                self._jobs, initializer=_prepare_worker, initargs=(os.getpid(),), env=limits
            )
        with _reporting_deaths(), _interrupts_held():
            return self._pool.submit(task)

    def result(self, future: Any) -> Outcome:
        with _reporting_deaths():
            return future.result()

    def abandon(self, futures: Collection[Any]) -> None:
        # The pool's own thread fails if it is killed with work that it has not yet queued, so let it catch up.
        deadline = time.monotonic() + _QUEUEING_SECONDS
        while time.monotonic() < deadline and not all(future.running() or future.done() for future in futures):
            time.sleep(0.001)
        self.close()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _reporting_deaths() -> Iterator[None]:
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        yield
    except TerminatedWorkerError as error:
        raise WorkerError("a worker process died: it crashed, was killed or ran out of memory") from error


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in this block never see Ctrl-C, which would print a traceback from each. We stop them instead."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from joblib.externals.loky.backend import resource_tracker

    # Starting a tracker lifts the block, so they go first.
    multiprocessing.resource_tracker.ensure_running()
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(parent: int) -> None:
    """Keep the worker's prints off standard output, which may be holding JSON, and end it if its parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(1)

    claim_names()
    with contextlib.suppress(OSError):
        os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()


class ClusterWorkers:
    """The workers of a Dask cluster that someone else runs. Each needs this version of dtsearch."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise WorkerError("--scheduler needs Dask: pip install 'dtsearch[cluster]'") from None
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise WorkerError(f"no Dask scheduler answers at {address!r}: {error}") from error

    def count(self) -> int:
        with self._reporting_failures():
            try:
                self._client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            except TimeoutError:
                raise WorkerError(f"the Dask scheduler at {self._address!r} has no workers") from None
            return max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Callable[[], Outcome]) -> Any:
        import cloudpickle

        payload = cloudpickle.dumps(task)
        with self._reporting_failures():
            return self._client.submit(call_pickled, payload, pure=False)

    def result(self, future: Any) -> Outcome:
        with self._reporting_failures():
            while True:
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=_CLUSTER_CHECK_SECONDS)
                self.count()  # Dask itself would wait for ever once the last worker had gone

    def abandon(self, futures: Collection[Any]) -> None:
        for future in futures:
            future.release()

    def close(self) -> None:
        self._client.close()

    @contextlib.contextmanager
    def _reporting_failures(self) -> Iterator[None]:
        # The work's own errors come back inside an Outcome, so whatever is raised here is about the cluster.
        try:
            yield
        except WorkerError:
            raise
        except Exception as error:
            raise WorkerError(f"the cluster at {self._address!r} failed: {type(error).__name__}: {error}") from error
