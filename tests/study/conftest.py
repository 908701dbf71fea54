import copy

import pytest

from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.file.errors import StudyError
from dispatch.study.load import DEFAULT_STUDY


@pytest.fixture
def default_document():
    """Without its day, so that it names no file."""
    return {key: value for key, value in Bundle.from_path(DEFAULT_STUDY).document.items() if key != "day"}


@pytest.fixture
def two_buses(reference):
    """Coal at bus 1 and gas at bus 2, both with curves given directly."""
    return Bundle.from_path(reference / "cases" / "coal_and_gas.toml")


@pytest.fixture(scope="session")
def edit():
    """A copy of a document with the values at dotted paths replaced. None deletes."""

    def edited(document, changes):
        document = copy.deepcopy(document)
        for path, value in changes.items():
            *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
            holder = document
            for step in steps:
                holder = holder[step] if isinstance(holder, list) else holder.setdefault(step, {})
            if value is None:
                del holder[last]
            else:
                holder[last] = value
        return document

    return edited


@pytest.fixture(scope="session")
def refusal():
    def error_of(document, files=None):
        with pytest.raises(StudyError) as caught:
            build_study(Bundle(document, files or {}))
        return caught.value

    return error_of


@pytest.fixture(scope="session")
def grid_with(reference):
    """The two-bus grid with other generators, each as (bus, p_min_mw, p_max_mw), and cost rows."""
    text = (reference / "cases" / "two_buses.m").read_text()
    head, rest = text.split("mpc.gen = [")
    tail = rest.split("];", 1)[1]

    def content(generators, costs=()):
        # Each generator's Q limit is ten times its number, which tells them apart.
        rows = [f"{bus} 0 0 {10 * k} -50 1 100 1 {hi} {lo};" for k, (bus, lo, hi) in enumerate(generators, 1)]
        gencost = "mpc.gencost = [\n" + ";\n".join(costs) + "\n];\n" if costs else ""
        return (head + "mpc.gen = [\n" + "\n".join(rows) + "\n];" + tail + gencost).encode()

    return content
