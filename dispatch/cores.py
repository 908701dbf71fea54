"""How many cores this process may keep busy. In a container, that is often far fewer than it sees."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Those that it may run on, but no more than its CPU quota pays for."""
    return min([_visible_cores(), *(math.ceil(quota) for quota in _quotas())])


def hold_blas_to_the_quota() -> None:
    """OpenBLAS would start a thread for each core that it sees. It reads this when NumPy is imported."""
    if usable_cores() < _visible_cores():
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _quotas() -> Iterator[float]:
    """In cores: that of each control group which holds this process and has one."""
    for folder in _control_groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, and v1
            with contextlib.suppress(OSError, ValueError):  # the other version, or a quota of "max"
                quota_us, period_us = map(
                    int, " ".join((folder / name).read_text() for name in names).split()
                )
                if quota_us > 0 and period_us > 0:
                    yield quota_us / period_us


def _control_groups() -> Iterator[Path]:
    """Its own and those above it. A container may see its own at the top, whatever the path says."""
    try:
        memberships = _MEMBERSHIPS.read_text(errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            mounts = dict.fromkeys([controllers, "cpu"]) if controllers else [""]
            yield from (_GROUPS / mount / each for mount in mounts for each in (group, *group.parents))
