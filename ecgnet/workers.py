"""The pool of worker processes, which starts only where it pays."""

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from logging.handlers import BufferingHandler
from typing import Any, TypeVar

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Output = TypeVar("Output")

TRIAL_JOBS = 2  # the first also pays for imports

_prepared: Callable[[Any], Any] | None = None  # in a worker: what `prepare` gave


def map_jobs(
    work: Callable[[Job], Output],
    jobs: Sequence[Job],
    start_s: float,
    prepare: Callable[[], Callable[[Job], Output]] | None = None,
) -> Iterator[Output]:
    """The results of `work` on the `jobs`, in order. What a worker warns of is logged here.

    The first jobs run in this process, and show whether the rest is worth starting others for.

    Args:
        work: does one job. It is pickled with each job that goes to a worker.
        jobs: of about equal size.
        start_s: the CPU seconds that a worker takes to start; infinity keeps all work here.
        prepare: called once in each worker, to give it its own `work`, such as one with a model.
    """
    cheapest = math.inf
    for done, job in enumerate(jobs, 1):
        started = time.thread_time()
        result = work(job)
        cheapest = min(cheapest, time.thread_time() - started)
        yield result
        if done >= TRIAL_JOBS and cheapest * (len(jobs) - done) > 2 * start_s and _has_cores():
            yield from _in_workers(None if prepare else work, jobs[done:], prepare)
            return


def _has_cores() -> bool:
    import joblib

    return joblib.cpu_count() > 1


def _in_workers(
    work: Callable[[Job], Output] | None, jobs: Sequence[Job], prepare: Callable[[], Any] | None
) -> Iterator[Output]:
    import joblib

    start = os.getpid(), os.getcwd(), prepare  # noqa: PTH109
    workers = joblib.Parallel(-1, return_as="generator", initializer=_start, initargs=start)
    for result, warnings in workers(joblib.delayed(_do)(work, job) for job in jobs):
        for warning in warnings:
            log.warning("%s", warning)
        yield result


def _start(parent: int, folder: str, prepare: Callable[[], Any] | None) -> None:
    global _prepared
    exit_with(parent)
    os.chdir(folder)
    _prepared = prepare() if prepare else None


def _do(work: Callable[[Job], Output] | None, job: Job) -> tuple[Output, list[str]]:
    work = work or _prepared
    assert work
    heard, logger = BufferingHandler(capacity=1 << 30), logging.getLogger("ecgnet")
    logger.addHandler(heard)
    try:
        return work(job), [record.getMessage() for record in heard.buffer]
    finally:
        logger.removeHandler(heard)


def exit_with(parent: int) -> None:
    """End a worker when its parent is killed, instead of leaving it to idle."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if sys.platform != "win32":  # where the parent's id outlives it, and may be a launcher's
        threading.Thread(target=watch, daemon=True).start()
