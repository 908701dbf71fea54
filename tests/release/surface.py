"""Looks at the package as a user's program does: by its public names, its command and its routes."""

import contextlib
import csv
import inspect
import io
import json
import shlex
import shutil
import tempfile
import typing
import zipfile
from pathlib import Path

import openpyxl
import pytest

import dispatch
from benchmarks.live import open_url
from dispatch import cli

RELEASES = Path(__file__).parent
SENTENCES = {
    "summary",
    "message",
    "wind_origin",
    "wind_warnings",
    "warnings",
    "evidence",
    "events",
    "description",
}
SOLVERS_PATH = {"iterations", "residual_pu", "engines", "patterns_solved", "milp_gap"}
FREE_TO_CHANGE = SENTENCES | SOLVERS_PATH
"""These keys and columns must stay, but may hold anything."""


def recorded(release, name="surface"):
    return json.loads((RELEASES / release / f"{name}.json").read_text("utf-8"))


def assert_kept(released, present, place, free=FREE_TO_CHANGE):
    """Keys may be added, and lists may grow at their end."""
    if isinstance(released, dict):
        assert isinstance(present, dict), place
        for key, value in released.items():
            assert key in present, f"{place}.{key} is gone"
            if key not in free:
                assert_kept(value, present[key], f"{place}.{key}", free)
    elif isinstance(released, list):
        assert len(present) >= len(released), place
        for position, (before, after) in enumerate(zip(released, present, strict=False)):
            assert_kept(before, after, f"{place}[{position}]", free)
    elif isinstance(released, float):
        assert present == pytest.approx(released, rel=1e-4, abs=0.05), place
    else:
        assert present == released, place


def arguments(name):
    """Each with its default. Those that may be given by position come first, in order."""
    found = {"positional": [], "defaults": {}}
    for parameter in inspect.signature(getattr(dispatch, name)).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            found["defaults"] |= dict.fromkeys(typing.get_type_hints(options), "optional")
            continue
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found["positional"].append(parameter.name)
        default = parameter.default
        is_plain = isinstance(default, str | int | float | tuple)
        found["defaults"][parameter.name] = (
            "required" if default is parameter.empty else repr(default) if is_plain else "optional"
        )
    return found


def assert_arguments_kept(name, released):
    """Where the release showed no default, any will do: the recorded answers hold it to its meaning."""
    present = arguments(name)
    assert_kept(released["positional"], present["positional"], name)
    assert released["defaults"].keys() <= present["defaults"].keys(), name
    for argument, default in present["defaults"].items():
        before = released["defaults"].get(argument, "optional")
        assert default != "required" if before == "optional" else default == before, f"{name}({argument})"


@contextlib.contextmanager
def among_the_files_of(release):
    """Works in a copy of the release's folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(RELEASES / release, folder, dirs_exist_ok=True)
        yield


def run(words):
    """A command's exit status, and what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        return cli.run(words), printed.getvalue()


def takes(command, words):
    """Whether a command knows these flags. Asking for help ends it before it reads their values."""
    return run([*command.split(), "--help", *words])[0] == 0


def answer(release, line):
    """A command's JSON, less its sentences and all but the first of its records, and its file's headings."""
    with among_the_files_of(release):
        status, printed = run([*shlex.split(line), "--json"])
        files = [*Path().glob("out.csv"), *Path().glob("out.xlsx")]
        written = sheets(files[0].name, files[0].read_bytes()) if files else {}
    headings = {title: rows[0] for title, rows in written.items()}
    return {"exit": status, "json": _sample(json.loads(printed)), "headings": headings}


def returned(release, call):
    """Of a call such as `solve(STUDY, cap=100)`: the columns, the first row, and the keys of `attrs`."""
    names = {name: getattr(dispatch, name) for name in dispatch.__all__}
    with among_the_files_of(release):
        table = eval(call, {**names, "STUDY": "study/study.toml"})
    first_rows = json.loads(table.head(1).to_json(orient="records", date_format="iso"))
    return {"columns": list(table.columns), "rows": _sample(first_rows), "attrs": dict.fromkeys(table.attrs)}


def download(server_url, link):
    """The file's name, and a table's headings and figures or the names in a zip."""
    with open_url(server_url + link) as response:
        name, content = response.headers.get_filename(), response.read()
    if name.endswith(".zip"):
        return {"name": name, "files": dict.fromkeys(zipfile.ZipFile(io.BytesIO(content)).namelist())}
    if name.endswith(".html"):
        return {"name": name}
    if link.startswith(("download/plant", "download/profile")):  # these are read back by name, in any order
        rows = next(iter(sheets(name, content).values()))
        headings = next(row for row in rows if row and row[0] and not row[0].startswith("#"))
        return {"name": name, "headings": dict.fromkeys(headings)}
    return {"name": name, "sheets": figures(name, content)}


def get(server_url, link):
    with open_url(server_url + link) as response:
        return response.read().decode().strip()


def sheets(name, content):
    """The rows of each sheet, by its title."""
    if name.endswith(".csv"):
        return {"csv": list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))}
    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


def figures(name, content):
    """Each sheet's headings, and its numbers by column. The sheet of inputs is sentences."""
    found = {}
    for title, (headings, *rows) in sheets(name, content).items():
        columns = {heading: [_number(row[k]) for row in rows] for k, heading in enumerate(headings)}
        numbers = {heading: cells for heading, cells in columns.items() if set(cells) != {None}}
        found[title] = {"headings": headings, "numbers": {} if title == "Inputs" else numbers}
    return found


def _number(cell):
    try:
        return _sample(float(cell))
    except (TypeError, ValueError):
        return None


def _sample(value):
    if isinstance(value, dict):
        return {key: None if key in FREE_TO_CHANGE else _sample(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_sample(item) for item in value[:1]]
    return round(value, 4) if isinstance(value, float) else value
