"""`python -m benchmarks [PART ...]`. Nothing else should be running on the machine."""

import os
import platform
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator

from llvmlite.binding import get_host_cpu_name

from benchmarks import (
    browser,
    commitment,
    crowd,
    day,
    engines,
    growth,
    outages,
    pglib,
    pglib_uc,
    proof,
    release,
    replay,
    secure_day,
    shipped,
    start,
)
from benchmarks.live import Dashboard, chromium
from benchmarks.workloads import REFERENCE
from dispatch.cores import usable_cores
from dispatch.study.bundle import Bundle
from dispatch.study.load import DEFAULT_STUDY
from dispatch.web import studies


def latency_report() -> Iterator[str]:
    with browser.warm_server() as server:
        for what, wait in browser.latencies(server, engines.a_few_ipopt_solves_s):
            yield f"{what}: {wait.seconds:.3f} s, the time of {wait.units:.1f} IPOPT solves."


def crowd_report() -> Iterator[str]:
    small = [REFERENCE / "cases" / f"{name}.toml" for name in ("six_units", "coal_and_gas")]
    paths = [DEFAULT_STUDY, DEFAULT_STUDY.parent / "examples" / "westland.toml", *small]
    ids = [studies.add(Bundle.from_path(path)) for path in paths]
    queries = [f"study={each}&{setting}" for each in ids for setting in ("cap=25%25", "cap=75%25&points=11")]
    with browser.warm_server() as server, chromium() as launched:
        dashboards = [Dashboard(launched, server.url).open(query) for query in queries]
        found = crowd.keep_dragging(server, dashboards)
    waits_s = found.waits_s
    yield (
        f"{len(queries)} browsers on {len(ids)} studies, {len(waits_s)} answers: "
        f"median {statistics.median(waits_s):.1f} s, longest {max(waits_s):.1f} s. "
        f"At most {found.most_processes} processes and {found.most_memory_bytes / 2**20:.0f} MiB. "
        f"{sum(len(each.errors) for each in dashboards)} console errors."
    )


PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "reference": engines.reference_report,
    "release": release.report,
    "hard": engines.hard_scenarios_report,
    "large": engines.large_grids_report,
    "large-waits": engines.waiting_report,
    "outages": outages.report,
    "outages-large": outages.large_report,
    "secure-day": secure_day.report,
    "secure-fleet": secure_day.fleet_report,
    "growth": growth.report,
    "start-up": start.report,
    "latency": latency_report,
    "day": day.report,
    "commitment": commitment.report,
    "commitment-view": commitment.view_report,
    "replay": replay.report,
    "replay-fleet": replay.fleet_report,
    "crowd": crowd_report,
    "pglib": pglib.report,
    "pglib-uc": pglib_uc.report,
    "proof": proof.report,
    "shipped": shipped.report,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"No such part: {', '.join(unknown)}. Choose from: {', '.join(PARTS)}.")
    print(f"{usable_cores()} cores ({get_host_cpu_name()}), Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ.update(DISPATCH_CACHE_DIR=f"{folder}/cache", DISPATCH_DATA_DIR=f"{folder}/studies")
        for name in names or PARTS:
            print(f"\n{name}")
            for line in PARTS[name]():
                print(f"  {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
