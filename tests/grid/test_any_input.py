"""Whatever a file holds, reading it gives a sound grid or our own error."""

import json
import re

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.grid.load import read_grid
from dispatch.grid.matpower.script import read_script
from dispatch.grid.pandapower_json.columns import COLUMNS
from tests.grid.cim import woods
from tests.grid.raw import raw_text, three_windings, two_terminal

WORDS = [
    "",
    "0",
    "-1",
    "0.5",
    "4",
    "7",
    "1e308",
    "1e-320",
    "1e12",
    "Inf",
    "-Inf",
    "NaN",
    "[",
    "]",
    ";",
    "'",
    "%",
    "...",
]
CODE = [*"()[]:,+-*/^ x012", ".*", "./", "1e308", "Inf", "mpc.bus", "mpc.bus(:,", "sqrt(", "[1 2]", ".5"]
VALUES = [
    None,
    True,
    0,
    -1,
    0.5,
    7,
    10**400,
    1e308,
    1e-320,
    float("inf"),
    "",
    "hv",
    "Ideal",
    [],
    [[1, 2]],
    {"a": 1},
]


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, phases=[Phase.generate]
    )


def assert_sound_or_refused(name, content):
    try:
        network = read_grid(name, content).network
    except InputError as error:
        assert re.match(rf"(\S+\.xml in )?{name}", str(error))
        assert "\n" not in str(error)
        return
    buses, branches, generators = network.buses, network.branches, network.generators
    admittances = [branches.y_ff_pu, branches.y_ft_pu, branches.y_tf_pu, branches.y_tt_pu, buses.shunt_pu]
    assert np.isfinite(
        np.concatenate([*admittances, buses.demand_mw, buses.demand_mvar, buses.va_start_deg])
    ).all()
    assert (buses.vm_min_pu <= buses.vm_max_pu).all()
    assert (generators.p_min_mw <= generators.p_max_mw).all()
    assert buses.is_slack.any()


@seeded(200)
@given(
    st.sampled_from(["any.m", "any.mat", "any.json"]),
    st.binary() | st.text("mpc.bus=[]{}();,'\"%\n 01").map(str.encode),
)
def test_any_bytes(name, content):
    assert_sound_or_refused(name, content)


@seeded(50)
@given(random=st.randoms(use_true_random=True))
def test_any_damage_to_a_matpower_case(quirks_text, random):
    cells = quirks_text.split("\t")
    for _ in range(random.randint(1, 2)):
        cells[random.randrange(len(cells))] = random.choice(WORDS)
    assert_sound_or_refused("any.m", "\t".join(cells).encode())


@seeded(50)
@given(random=st.randoms(use_true_random=True))
def test_any_damage_to_a_pandapower_network(substation_json, random):
    file = json.loads(substation_json)
    element = random.choice(list(COLUMNS))
    table = json.loads(file["_object"][element]["_object"])
    cells = random.choice([table["index"], table["columns"], *table["data"] * 4]) or table["columns"]
    cells[random.randrange(len(cells))] = random.choice(VALUES)
    file["_object"][element]["_object"] = json.dumps(table)
    assert_sound_or_refused("any.json", json.dumps(file).encode())


@seeded(300)
@given(st.lists(st.sampled_from(CODE), max_size=9).map("".join))
def test_any_conversion(code):
    try:
        read_script("any.m", f"mpc.bus = [1 2 3; 4 5 6]; x = {code}; mpc.bus(:, 2) = {code};")
    except InputError as error:
        assert str(error).startswith("any.m, line 1")


@seeded(40)
@given(random=st.randoms(use_true_random=True))
def test_any_damage_to_a_raw_file(random):
    cells = re.split("([,\n])", raw_text(transformer=three_windings(), two_terminal=two_terminal()))
    for _ in range(random.randint(1, 2)):
        cells[random.randrange(len(cells))] = random.choice(WORDS)
    assert_sound_or_refused("any.raw", "".join(cells).encode())


@seeded(20)
@given(random=st.randoms(use_true_random=True))
def test_any_damage_to_a_cgmes_set(random):
    cim = woods()
    objects = cim.objects[random.choice(["EQ", "EQ", "TP", "SSH", "SV"])]
    k = random.randrange(len(objects))
    lines = objects[k].splitlines()
    at = random.randrange(1, len(lines) - 1)
    lines[at] = random.choice(["", re.sub('(?<=>).*(?=<)|(?<=#_)[^"]*', random.choice(WORDS), lines[at])])
    objects[k] = random.choice(["", *["\n".join(lines)] * 3])
    assert_sound_or_refused("any.zip", cim.zipped())


@seeded(12)
@given(seed=st.integers(0, 2**32 - 1))
def test_writing_a_case_then_reading_it_changes_nothing(assert_textbook, seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 9)

    def sometimes(low, high):
        return random.uniform(low, high) * random.integers(2)

    numbers = random.choice(5000, size, replace=False) + 1
    bus = [
        [
            number,
            1 if k else 3,
            *(sometimes(-9, 90) for _ in range(4)),
            1,
            1,
            0,
            sometimes(0.4, 750),
            1,
            1.1,
            0.9,
        ]
        for k, number in enumerate(numbers)
    ]
    branch = []
    for k in 2 * list(range(1, size)):
        ends = random.permutation([numbers[k], numbers[random.integers(k)]])
        r_x_b = sometimes(0, 0.1), random.uniform(-1, 1), sometimes(-0.1, 0.5)
        branch.append([*ends, *r_x_b, sometimes(1, 900), 0, 0, sometimes(0.9, 1.1), sometimes(-180, 180), 1])
    tables = {"bus": bus, "gen": [[numbers[0], 0, 0, 1, -1, 1, 1, 1, 9, 0]], "branch": branch}
    text = f"mpc.baseMVA = {random.choice([1, 100, 250])};\n"
    for name, rows in tables.items():
        text += f"mpc.{name} = [{';'.join(' '.join(repr(float(x)) for x in row) for row in rows)}];\n"
    assert_textbook(read_grid("written.m", text.encode()).network, text)
