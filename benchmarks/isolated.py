"""Timing a function in a process of its own, so that the memory it takes can be told too."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Generic, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


@dataclass(frozen=True)
class Measured(Generic[Result]):
    """What a call returned, its CPU time on one thread, and its process's peak memory."""

    result: Result
    seconds: float
    megabytes: float


def measured(call: Callable[[], Result], repeats: int = 1) -> Measured[Result]:
    """Run a picklable call in a fresh process; of several repeats, the median time counts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, call, repeats).result()


def _run(call: Callable[[], Result], repeats: int) -> Measured[Result]:
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            result = call()
            times.append(time.process_time() - start)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return Measured(result, sorted(times)[repeats // 2], peak)
