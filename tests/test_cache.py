import os
import shutil
import sqlite3

import diskcache
import pytest

from dispatch import cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCH_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_value_is_computed_once_for_each_key_and_version(folder, monkeypatch):
    assert [cache.cached((key,), lambda n=n: n) for n, key in enumerate("aba")] == [0, 1, 0]
    monkeypatch.setattr(cache, "code_version", lambda: "another")
    assert cache.cached(("a",), lambda: 3) == 3


@pytest.mark.skipif(os.name == "nt", reason="Windows has no mode bits")
def test_the_folder_is_made_private(folder):
    folder.mkdir(mode=0o755)
    cache.cached(("a",), lambda: 1)
    assert folder.stat().st_mode & 0o777 == 0o700


def test_a_flipped_byte_is_not_believed(folder):
    cache.cached(("big",), lambda: bytes(100_000))
    (stored,) = folder.rglob("*.val")
    stored.write_bytes(stored.read_bytes()[:5000] + b"\x01" + stored.read_bytes()[5001:])
    assert cache.cached(("big",), lambda: "anew") == "anew"


@pytest.mark.parametrize("damage", ["deleted", "garbage"])
def test_it_mends_itself(folder, damage):
    cache.cached(("a",), lambda: 1)
    cache._store().close()
    if damage == "deleted":
        shutil.rmtree(folder)
    else:
        (folder / "results" / "cache.db").write_bytes(b"garbage" * 1000)
    assert [cache.cached(("a",), lambda n=n: n) for n in (2, 3)] == [2, 2]


def test_a_full_disk_only_costs_time(folder, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(diskcache.Cache, "set", full)
    assert [cache.cached(("a",), lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_it_keeps_to_its_size_limit(folder, monkeypatch):
    monkeypatch.setattr(cache, "SIZE_LIMIT_BYTES", 1_000_000)
    for key in range(40):
        cache.cached((key,), lambda: bytes(100_000))
    assert sum(file.stat().st_size for file in folder.rglob("*.val")) <= 1_000_000
