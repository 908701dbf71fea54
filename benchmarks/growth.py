"""How time and memory grow with the input. Each size runs in a fresh process, so that peaks are its own."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import dispatch
from benchmarks.engines import seconds
from dispatch.wind.records.read import read_records


def monte_carlo(samples: int) -> Callable[[], object]:
    study = dispatch.load_study()
    dispatch.montecarlo(study, samples=10)
    return lambda: dispatch.montecarlo(study, samples=samples)


def reading_records(years: int) -> Callable[[], object]:
    times = pd.date_range("2015-01-01", periods=years * 365 * 96, freq="15min")
    outputs_mw = np.random.default_rng(0).uniform(0, 100, (len(times), 2)).round(2)
    content = pd.DataFrame(outputs_mw, times.rename("time"), ["forecast", "actual"]).to_csv().encode()
    return lambda: read_records([("records.csv", content)])


def measure(prepare: Callable[[int], Callable[[], object]], size: int) -> tuple[float, float]:
    return seconds(prepare(size), 5), peak_mib()


def peak_mib() -> float:
    """Of this process. Only Linux reports a peak that leaves out the parent's."""
    status = Path("/proc/self/status")
    peak_kib = re.findall(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else ["nan"]
    return float(peak_kib[0]) / 1024


def report() -> Iterator[str]:
    for what, prepare, size in (
        ("winds at three caps", monte_carlo, 2000),
        ("year(s) of quarter-hours", reading_records, 1),
    ):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            sizes = [1, size, 10 * size]  # the first process may have kernels to compile
            _, (small_s, small_mib), (large_s, large_mib) = pool.map(measure, [prepare] * 3, sizes)
        yield (
            f"{size:,} {what}: {small_s:.2f} s, {small_mib:.0f} MiB. "
            f"Ten times that: {large_s:.2f} s ({large_s / small_s:.1f}×), {large_mib:.0f} MiB."
        )
