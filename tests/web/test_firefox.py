"""The main job in a second browser."""

import csv

import pytest

from tests.web import firefox
from tests.web.test_risk import with_a_farm


@pytest.mark.skipif(not firefox.PATH, reason="Firefox is not installed")
def test_a_cap_and_a_shortfall_lead_to_an_answer_its_charts_and_its_file(server, stored, tmp_path):
    """With 20 of 30 MW of wind, 50 t/h leaves coal 30 MW and gas 50, at 20 and 50 EUR/MWh."""
    with firefox.firefox(tmp_path) as window:
        window.open(f"{server.url}?study={stored(edit=with_a_farm)}&cap=60&points=3")
        window.type("#cap-input", f"50{firefox.ENTER}")
        firefox.until(lambda: "Cap 50 t/h" in window.text("#answer-panel-label"))
        window.type("#deviation-input", "-10")
        window.click("#export-csv")
        (file,) = firefox.until(
            lambda: [each for each in tmp_path.glob("downloads/*.csv") if each.stat().st_size]
        )

        assert "3,100 EUR/h" in window.text("#headline-figures")
        assert "+16.7" in window.text("#redispatch-table")
        firefox.until(lambda: window.evaluate("document.querySelectorAll('#change-chart .point').length"))
        firefox.until(lambda: window.evaluate("document.querySelectorAll('#front-chart .js-line').length"))
        assert window.text("#notice") == ""
    assert file.name.endswith(" - redispatch.csv")
    coal, gas, *_ = csv.DictReader(file.read_text("utf-8-sig").splitlines())
    assert [float(plant["redispatched_mw"]) for plant in (coal, gas)] == pytest.approx([30, 50], abs=1e-3)
