"""A file that is too large is refused before it is parsed, which would take many times its size."""

import io
import json
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat

import dispatch.grid.matpower.read
import dispatch.grid.pandapower_json.read  # noqa: F401 (importing is not to be measured)
from dispatch.errors import InputError
from dispatch.grid.load import read_grid

BUSES = 100_000
ROW = "1 1 0.5 0.5 0 0 1 1 0 220 1 1.1 0.9;\n"


def script(bus, ending=""):
    return f"mpc.baseMVA = 1; mpc.gen = []; mpc.branch = []; mpc.bus = [{bus}];\n{ending}".encode()


def mat_file(**variables):
    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def net(**table):
    return json.dumps({"bus": {"_class": "DataFrame", "_object": json.dumps(table)}}).encode()


FILES = {
    "rows.m": (lambda: script(ROW * BUSES), "100,000 rows; the limit is 15,000"),
    "converted.m": (lambda: script(ROW * BUSES, "mpc.bus(:, 3) = 0;"), "100,000 rows"),
    "wide.m": (lambda: script("1.5 " * 10**6), "row is longer than"),
    "statements.m": (lambda: b"x = y;\n" * 10**5, "too many statements"),
    "struct.mat": (lambda: mat_file(mpc={"bus": np.zeros((BUSES, 13))}), "100,000 rows"),
    "variables.mat": (
        lambda: mat_file(baseMVA=1, gen=1, branch=1, bus=np.zeros((BUSES, 13))),
        "100,000 rows",
    ),
    "rows.json": (lambda: net(index=[*range(BUSES)], data=[[0.5] * 9] * BUSES), "100,000 buses"),
    "no index.json": (lambda: net(index=[], data=[[]] * 2_100_000), "more than 4,000,000 values"),
    "lists.json": (lambda: b"[" + b"[]," * 2_100_000 + b"1]", "more than 4,000,000 values"),
}


@pytest.mark.parametrize("name", FILES)
def test_it_takes_only_a_few_copies_of_the_file(name):
    write, message = FILES[name]
    content = write()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"^{name}.*{message}"):
            read_grid(name, content)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 5 * len(content) + 2**20


def test_a_mat_file_may_not_unpack_beyond_the_size_of_a_file(monkeypatch):
    monkeypatch.setattr("dispatch.grid.matpower.mat_file.MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_grid("g.mat", mat_file(other=np.zeros((100, 100, 100))))
