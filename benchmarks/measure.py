"""Clocks, scales and the report that the benchmarks share."""

import time
import tracemalloc

import numpy as np

MISSED = []


def report(what, value, at_least=0, at_most=np.inf):
    """Print a figure beside its target, and remember a miss."""
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    if not at_least <= value <= at_most:
        MISSED.append(what)
        target += "   MISSED"
    print(f"  {what:58}{value:8.2f}   {target}", flush=True)


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def fastest(jobs, rounds=9):
    """Each job's best time. The jobs take turns, so a busy spell slows all of them."""
    times = [[seconds(job) for job in jobs.values()] for _ in range(rounds)]
    return dict(zip(jobs, np.min(times, axis=0), strict=True))


def peak_memory(job):
    """The most bytes that the job held at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
