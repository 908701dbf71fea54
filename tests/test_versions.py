"""What the cache's keys cover, and which versions of our libraries we accept."""

import ast
import importlib.metadata
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from dispatch import cache, folders

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = PROJECT["dependencies"]
WITHOUT_RESULTS = [
    "click",
    "dash",
    "dash-ag-grid",
    "diskcache",
    "flask",
    "jinja2",
    "platformdirs",
    "plotly",
    "tomli-w",
    "tqdm",
    "waitress",
    "werkzeug",
    "xlsxwriter",
]


@pytest.fixture
def version(tmp_path, monkeypatch):
    """Of a checkout in `tmp_path`."""
    (tmp_path / "dispatch").mkdir()
    (tmp_path / "dispatch" / "solve.py").write_bytes(b"a = 1\nb = 2\n")
    shutil.copytree(folders.DATA, tmp_path / "data")
    monkeypatch.setattr(cache, "PACKAGE", tmp_path / "dispatch")
    monkeypatch.setattr(cache, "DATA", tmp_path / "data")
    return cache.code_version.__wrapped__


@pytest.mark.parametrize("name", ["data/ieee57_ratings.csv", "data/ieee57_layout.csv", "dispatch/solve.py"])
def test_the_version_follows_code_and_data_but_not_line_endings(version, tmp_path, name):
    before, text = version(), (tmp_path / name).read_bytes().replace(b"\r\n", b"\n")
    (tmp_path / name).write_bytes(text.replace(b"\n", b"\r\n"))
    assert version() == before
    (tmp_path / name).write_bytes(text.replace(b"1", b"2", 1))
    assert version() != before


def test_a_wheel_has_the_version_of_its_checkout(version, tmp_path, monkeypatch):
    before = version()
    monkeypatch.setattr(cache, "DATA", (tmp_path / "data").rename(tmp_path / "dispatch" / "data"))
    assert version() == before


def test_the_version_follows_every_library_that_bears_on_a_result(version, monkeypatch):
    installed = {}
    monkeypatch.setattr(importlib.metadata, "version", lambda name: installed.get(name, "1"))
    for name in {re.match(r"[\w-]+", line)[0] for line in REQUIRED} - set(WITHOUT_RESULTS):
        before, installed[name] = version(), "2"
        assert version() != before, name


@pytest.mark.parametrize("name", ["dash", "numba", "pandapower", "plotly"])
def test_libraries_whose_private_parts_we_call_are_held_to_the_tested_minor_version(name):
    major, minor, *_ = importlib.metadata.version(name).split(".")
    (line,) = [line for line in REQUIRED if re.match(rf"{name}[\[>]", line)]
    assert re.search(rf">={major}\.{minor}[.\d]*,<{major}\.{int(minor) + 1}$", line)


def test_every_library_that_we_import_is_declared():
    def normal(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    declared = set(map(normal, REQUIRED + PROJECT["optional-dependencies"]["cluster"]))
    imported = set()
    for path in (ROOT / "app.py", *(ROOT / "dispatch").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.partition(".")[0])
    libraries = imported - sys.stdlib_module_names - {"dispatch"}
    homes = importlib.metadata.packages_distributions()
    assert {"numpy", "highspy"} <= libraries  # the second is imported inside a function
    assert [name for name in sorted(libraries) if declared.isdisjoint(map(normal, homes.get(name, [])))] == []
