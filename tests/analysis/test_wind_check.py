"""Correlation from the records, the check of the tails, and statistics that leave winds out."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import dispatch
from dispatch import cli
from dispatch.analysis.case import Case
from dispatch.analysis.outlook import outlook
from dispatch.analysis.sampling import Sampling, draw
from dispatch.report.risk import words
from dispatch.study.file.starter import starter_bundle, starter_text
from tests.outside import FILES

CENSORED = Path(__file__).parents[1] / "reference" / "faults" / "censored_tail"
FARMS = FILES / "wind" / "farms"
HOURS = 3000


def study_file(folder, sources, capacities_mw=None, **wind):
    """One farm for each source."""
    sizes = dict(zip(sources, capacities_mw or [100] * len(sources), strict=True))
    document = tomllib.loads((CENSORED / "roomy.toml").read_text()) | {
        "grid": {"source": str(CENSORED / "two.m")},
        "wind": wind,
        "histories": {
            Path(s).stem: {"source": str(s), "capacity_mw": mw, "bin_width_mw": mw / 10}
            for s, mw in sizes.items()
        },
        "farms": [
            {"name": f"F{k}", "bus": 2, "capacity_mw": sizes[s], "offer_mw": 30, "history": Path(s).stem}
            for k, s in enumerate(sources, 1)
        ],
    }
    (folder / "study.toml").write_text(tomli_w.dumps(document))
    return folder / "study.toml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Farms whose shocks correlate at 0.8. File b starts late, `later` in another year, `short` is a week."""
    folder, random = tmp_path_factory.mktemp("wind"), np.random.default_rng(0)
    weather, times = random.normal(size=HOURS), pd.date_range("2024-04-01", periods=HOURS, freq="h")
    for name, rows in {"a": slice(None), "b": slice(77, None), "c": slice(None), "short": slice(168)}.items():
        forecast_mw = random.uniform(20, 60, HOURS)
        shocks = 0.8**0.5 * weather + 0.2**0.5 * random.normal(size=HOURS)
        frame = pd.DataFrame(
            {"time": times, "forecast": forecast_mw, "actual": forecast_mw * np.exp(shocks / 7)}
        )
        frame[rows].to_csv(folder / f"{name}.csv", index=False)
    frame.assign(time=times + pd.Timedelta(days=365)).to_csv(folder / "later.csv", index=False)
    return folder


def test_the_records_give_the_correlation_and_honest_tails(folder, capsys):
    path = study_file(folder, ["a.csv", "b.csv", "c.csv"], correlation="records")
    assert cli.run(["wind", "check", str(path), "--json", "-o", str(folder / "pairs.csv")]) == 0
    found = json.loads(capsys.readouterr().out)
    np.testing.assert_allclose(found["correlation"], 0.8 + 0.2 * np.eye(3), atol=0.03)
    assert [found["below_share"], found["above_share"]] == pytest.approx([0.04, 0.04], abs=0.02)
    assert len(pd.read_csv(folder / "pairs.csv")) == 3
    winds = draw(dispatch.load_study(path), Sampling())
    assert np.corrcoef(winds.actual_mw.T)[0, 1] == pytest.approx(0.8, abs=0.04)
    assert "about right" in words.origin(winds)
    assert winds.notes == ()


def test_a_stated_figure_is_kept_and_told_when_the_records_contradict_it(folder):
    study = dispatch.load_study(study_file(folder, ["a.csv", "b.csv", "c.csv"]))
    winds = draw(study, Sampling())
    assert abs(np.corrcoef(winds.actual_mw.T)[0, 1]) < 0.06
    assert "records contradict" in winds.notes[0]
    assert "too narrow" in winds.verdict
    # The total's variance is 2.6 times the predicted: 1.645 / sqrt(2.6) leaves 15 %, less the margin.
    assert dispatch.wind_check(study).attrs["below_share"] == pytest.approx(0.13, abs=0.03)
    assert draw(study, Sampling(correlation=0.75)).notes == ()
    assert draw(study, Sampling(correlation="records")).notes == ()


def test_pairs_that_the_records_cannot_give_keep_the_stated_figure(folder):
    for sources in (["a.csv", "a.csv"], ["a.csv", "later.csv"]):
        path = study_file(folder, sources, correlation="records", fallback_correlation=0.3)
        found = dispatch.wind_check(path).attrs
        assert found["correlation"] == [[1, 0.3], [0.3, 1]]
        assert "F1 with F2" in found["wind_warnings"][0]
    assert found["below_share"] is None

    found = dispatch.wind_check(study_file(folder, ["a.csv", "a.csv", "c.csv"], correlation="records")).attrs
    (_, shared, measured), *_ = found["correlation"]
    assert shared == pytest.approx(2 * measured**2 - 1, abs=0.011)  # the least that is possible
    assert "as the other pairs require" in found["wind_warnings"][0]


def test_a_week_gives_a_correlation_but_no_check(folder):
    found = dispatch.wind_check(study_file(folder, ["a.csv", "short.csv"], correlation="records")).attrs
    assert found["correlation"][0][1] == pytest.approx(0.8, abs=0.12)
    assert "could not be checked" in found["summary"][0]


@pytest.mark.skipif(not FARMS.is_dir(), reason="the operators' real wind records are not on this machine")
def test_five_metered_farms(tmp_path):
    files = sorted(FARMS.glob("*.csv"))
    capacities_mw = [float(pd.read_csv(file)[["actuals", "forecasts"]].max().max()) for file in files]
    study = dispatch.load_study(study_file(tmp_path, files, capacities_mw, correlation="records"))
    fitted, independent = (dispatch.wind_check(study, correlation=each).attrs for each in (None, 0))
    assert 0.02 < fitted["below_share"] < 0.09
    assert 0.02 < fitted["above_share"] < 0.09
    assert independent["below_share"] > 0.2


def test_new_studies_use_the_records():
    grid = CENSORED / "two.m"
    for document in (tomllib.loads(starter_text(grid)), starter_bundle("two.m", grid.read_bytes()).document):
        assert document["wind"] == {"correlation": "records"}


def test_tails_that_leave_winds_out_are_not_compared():
    tight, roomy = (
        dispatch.correlation_effect(CENSORED / name, correlation=0.8, samples=1000).attrs
        for name in ("study.toml", "roomy.toml")
    )
    assert tight["understated_tail_eur_per_h"] is None
    assert "272 have no dispatch with independent farms, and 359" in tight["summary"][0]
    assert roomy["understated_tail_eur_per_h"] == pytest.approx(2680, abs=1)

    study = dispatch.load_study(CENSORED / "study.toml")
    found = outlook(study, Case(), Sampling(1000), beside=())
    headline = words.headline(study, found)
    assert "on average, leaving out 272 winds with no dispatch. The worst 5 % of the hours with a" in headline
    assert "statistics leave out the 272 with no dispatch" in words.cap_risk(found.own)
