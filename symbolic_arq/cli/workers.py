"""Worker processes for `--jobs`, which leave Ctrl-C to the command."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from .. import limits
from ..errors import LimitError
from ..numerics.numbers import NumberLike, to_count


class _Pool(ProcessPoolExecutor):
    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        # Python 3.11 prints a traceback if the workers are stopped while a future is cancelled.
        future = super().submit(task, *arguments, **options)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


@contextmanager
def workers(jobs: NumberLike) -> Iterator[Executor | None]:
    count = to_count(jobs, "The number of jobs", 1, limits.JOBS)
    if count == 1:
        yield None
        return
    # A forked worker could inherit a held lock from the progress bar's thread.
    pool = _Pool(count, multiprocessing.get_context("spawn"))
    try:
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(count):  # start the workers now: they inherit the ignored signal
                pool.submit(int)
        finally:
            signal.signal(signal.SIGINT, handler)
        yield pool
    except BrokenExecutor:
        raise LimitError("A worker process died, perhaps for lack of memory. Use fewer --jobs.") from None
    finally:
        # Shutting down would wait for the points in hand.
        for worker in multiprocessing.active_children():
            worker.terminate()
        pool.shutdown()
