import pytest
import tomli_w

from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.file.errors import Location
from dispatch.study.load import load_study
from tests.outside import FILES

MEASURED = FILES / "wind" / "farms" / "TRW.csv"
REGIONS = b"""time,zone,day-ahead forecast,intraday forecast,actual
2025-03-01 00:00,1,10,11,12
2025-03-01 00:00,2,1,2,3
2025-03-01 01:00,1,8,7,6
2025-03-01 01:00,2,4,5,6
"""


@pytest.fixture
def with_history(default_document, edit):
    def document(**keys):
        return edit(default_document, {f"histories.A.{key}": value for key, value in keys.items()})

    return document


@pytest.mark.parametrize("where", [{"zone": "2"}, {"zone": 2}, "zone=2", ["zone = 2"]])
def test_the_column_choices_select_the_records(with_history, where):
    document = with_history(source="wind.csv", forecast="intraday forecast", where=where)
    study = build_study(Bundle(document, {"wind.csv": REGIONS}))
    history = study.histories["A"]
    assert (history.forecast_mw.tolist(), history.actual_mw.tolist()) == ([2, 5], [3, 6])
    assert (history.source, history.synthetic) == ("wind.csv", False)
    assert "intraday forecast" in study.history_notes["A"][0]


def test_an_open_choice_points_at_its_key(with_history, refusal):
    error = refusal(with_history(source="wind.csv", where="zone=1"), {"wind.csv": REGIONS})
    assert error.location == Location("histories", "A", "forecast")
    assert "'day-ahead forecast', 'intraday forecast'" in error.cause


def test_two_files_are_forecasts_then_actuals(with_history):
    files = {
        "a.csv": b"time,power\n2025-03-01 00:00,9000\n2025-03-01 01:00,7000\n",
        "b.csv": b"time,power\n2025-03-01 01:00,6500\n2025-03-01 00:00,9250\n",
    }
    document = with_history(source=["a.csv", "b.csv"], unit="kW", synthetic=True)
    history = build_study(Bundle(document, files)).histories["A"]
    assert history.deviation_mw == pytest.approx([0.25, -0.5])
    assert history.synthetic


def test_records_somewhat_above_the_capacity_draw_a_warning(with_history):
    (warning,) = build_study(Bundle(with_history(capacity_mw=11))).warnings
    assert warning.startswith("Wind records often above capacity_mw: A.")


@pytest.mark.skipif(not MEASURED.exists(), reason="the measured wind records are not on this machine")
def test_the_default_study_takes_measured_records_by_their_path(with_history, tmp_path):
    document = with_history(source=str(MEASURED), capacity_mw=267, bin_width_mw=20)
    (tmp_path / "study.toml").write_text(tomli_w.dumps(document))
    study = load_study(tmp_path / "study.toml")
    assert len(study.histories["A"].deviation_mw) == 12336
    assert study.histories["A"].deviation_mw.mean() == pytest.approx(16.567, abs=1e-3)
    assert study.warnings == ()
