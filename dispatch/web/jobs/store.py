"""The diskcache through which jobs, their progress and their answers pass. Server processes share it."""

import contextlib
import hashlib
import logging
import math
import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import diskcache

from dispatch.folders import cache_folder, make_private

_AVOIDED_S = 10.0
# Nothing here need outlive a power cut. Without memory mapping, a truncated file is an error, not a crash.
_SETTINGS = {"timeout": 10, "eviction_policy": "none", "sqlite_synchronous": 0, "sqlite_mmap_size": 0}

log = logging.getLogger(__name__)


class JobStore(diskcache.Cache):
    """Lives in the cache folder, or else in a private temporary one. If no disk works, memory stands in.

    A move leaves behind all that would have expired. The rest, which is Dash's signing secret, comes along.
    """

    def __init__(self) -> None:
        self._homes = [cache_folder(), *_temporary_homes()]
        self._avoided_until: dict[Path, float] = {}
        self._opened: tuple[Path, int] | None = None
        self._in_memory: dict[str, tuple[Any, float]] = {}
        self._lock = threading.Lock()  # SQLite would make threads take turns by sleeping
        self._anywhere(lambda: None, lambda: None)

    def get(self, key: str, default: Any = None) -> Any:
        def recall() -> Any:
            value, until = self._in_memory.get(key, (default, math.inf))
            return value if until > time.monotonic() else default

        return self._anywhere(lambda: diskcache.Cache.get(self, key, default), recall)

    def set(self, key: str, value: Any, expire: float) -> None:
        def remember() -> None:
            now = time.monotonic()
            self._in_memory = {name: entry for name, entry in self._in_memory.items() if entry[1] > now}
            self._in_memory[key] = value, now + expire

        self._anywhere(lambda: diskcache.Cache.set(self, key, value, expire), remember)

    def add(self, key: str, value: Any) -> None:
        """For good, unless another process was first."""

        def agree() -> Any:
            diskcache.Cache.add(self, key, value)
            return diskcache.Cache.get(self, key, value)

        agreed = self._anywhere(agree, lambda: value)
        with self._lock:
            self._in_memory.setdefault(key, (agreed, math.inf))

    def delete(self, key: str) -> None:
        self._anywhere(lambda: diskcache.Cache.delete(self, key), lambda: self._in_memory.pop(key, None))

    def _anywhere(self, on_disk: Callable[[], Any], in_memory: Callable[[], Any]) -> Any:
        with self._lock:
            for home in self._homes:
                if self._avoided_until.get(home, 0) > time.monotonic():
                    continue
                try:
                    self._move_to(home)
                    return on_disk()
                except MemoryError:
                    raise
                except Exception as fault:  # unpickling damaged bytes can raise anything
                    self._avoid(home, fault)
            return in_memory()

    def _move_to(self, home: Path) -> None:
        """Also when the database was deleted, or another process has replaced it."""
        if home != self._homes[0] and home.is_symlink():
            raise PermissionError(f"{home} is a link")
        database = make_private(home) / "jobs" / diskcache.core.DBNAME
        with contextlib.suppress(FileNotFoundError):
            if self._opened == (home, database.stat().st_ino):
                return
        self._opened = None
        super().__init__(database.parent, **_SETTINGS)
        for key, (value, until) in self._in_memory.items():
            if until == math.inf:
                super().add(key, value)
        self._opened = home, database.stat().st_ino

    def _avoid(self, home: Path, fault: Exception) -> None:
        log.info("Jobs cannot be kept in %s: %s", home, fault)
        self._avoided_until[home] = time.monotonic() + _AVOIDED_S
        if type(fault) is sqlite3.DatabaseError:  # corrupt; its subclasses mean busy, full or read-only
            shutil.rmtree(home / "jobs", ignore_errors=True)


def _temporary_homes() -> list[Path]:
    """Named after the user and the cache, so that each process of a server finds the same one."""
    user = os.geteuid() if hasattr(os, "geteuid") else ""
    name = hashlib.sha256(os.fsencode(f"{user} {cache_folder().absolute()}")).hexdigest()[:16]
    try:
        return [Path(tempfile.gettempdir()) / f"dispatch-{name}"]
    except OSError:
        return []
