import importlib.util
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

from dispatch import limits
from dispatch.folders import DATA
from dispatch.opf.engines import solver_for
from dispatch.opf.outcomes import plant_outputs
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.conditions import Conditions
from dispatch.study.file import schema
from dispatch.study.load import load_study
from dispatch.study.quantity import Quantity

EXAMPLES = DATA / "examples"
REFERENCE_PAGE = (Path(__file__).parents[2] / "docs" / "study-file.md").read_text(encoding="utf-8")


def test_the_larger_example_loads_from_its_files_and_from_its_bundle():
    bundle = Bundle.from_path(EXAMPLES / "westland.toml")
    study = build_study(Bundle.from_zip(bundle.to_zip()))
    assert (len(study.grid.network.buses.number), len(study.plants), len(study.farms)) == (120, 19, 5)
    # 120 days of hours, less four gaps of five hours.
    assert [(len(h.actual_mw), h.synthetic) for h in study.histories.values()] == [(2860, True)] * 2
    assert (study.digest, study.warnings) == (bundle.digest, ())


def test_the_examples_grid_is_what_its_script_writes():
    spec = importlib.util.spec_from_file_location("generate", EXAMPLES / "generate.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    assert script.grid_text() == (EXAMPLES / "westland.m").read_text()
    assert script.day_text() == (EXAMPLES / "westland_day.csv").read_text()


def test_the_larger_examples_hour_is_a_step_of_its_day():
    study = load_study(EXAMPLES / "westland.toml")
    day, hour = study.profile.day(), Conditions.of(study)
    assert day.load_mva[19].real == pytest.approx(hour.demand_mw, rel=1e-3)
    assert day.offers_mw[19] == pytest.approx(hour.wind_mw)
    assert day.available_mw[[19, 12], -3:].sum(1) == pytest.approx([0, 797.1], abs=0.2)
    assert "day" in study.assumed


def test_the_larger_example_has_a_trade_off_with_no_wind_and_with_full_wind():
    study = load_study(EXAMPLES / "westland.toml")
    solver = solver_for(study)
    lanes = Conditions.of(study).at_wind(np.outer([0, 1], study.capacities_mw))
    cheapest_mw, cleanest_mw = (
        plant_outputs(solver.model, solver.least(quantity, lanes), lanes)
        for quantity in (Quantity.COST, Quantity.CO2)
    )
    cheapest, cleanest = (study.plant_rates(Quantity.CO2, p_mw).sum(1) for p_mw in (cheapest_mw, cleanest_mw))
    assert (cleanest < 0.75 * cheapest).all()


def test_the_reference_pages_snippets_make_one_valid_study(reference):
    document = tomllib.loads("\n".join(re.findall(r"```toml\n(.*?)```", REFERENCE_PAGE, re.DOTALL)))
    files = {
        "grid.m": (reference / "cases" / "two_buses.m")
        .read_bytes()
        .replace(b"0\t0\t1\t-360", b"0.98\t0\t1\t-360"),
        "day.csv": b"time,demand_mw\n2026-01-14 00:00,100\n",
        "wind.csv": (EXAMPLES / "westland_wind.csv").read_bytes(),
    }
    study = build_study(Bundle(document, files))
    assert (len(study.plants), len(study.farms), len(study.free_taps), study.warnings) == (2, 1, 1, ())


def test_the_reference_page_names_every_key_and_limit():
    tables = [
        table for table in vars(schema).values() if isinstance(table, type) and issubclass(table, BaseModel)
    ]
    keys = {key for table in tables if table is not BaseModel for key in table.model_fields}
    assert [key for key in keys if not re.search(rf"\b{key}\b", REFERENCE_PAGE)] == []
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            assert (
                f"{limit // 2**20:,} MiB" if name.endswith("BYTES") else f"{limit:,}"
            ) in REFERENCE_PAGE, name
