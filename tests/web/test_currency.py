"""A study in another currency says so everywhere, and never says EUR."""

import io
import re

import openpyxl
import pytest

import dispatch
from dispatch import cli
from dispatch.errors import InputError
from dispatch.report.common.currency import money
from dispatch.web import studies

EUROS = re.compile("EUR|€|u20ac")
FOLDS = "scenarios,reserve,reverse,mix,correlation,fronts,sweep,trade-offs"
EVERYTHING_SAID = """() => document.body.innerText + JSON.stringify([
  [...document.querySelectorAll(".js-plotly-plot")].map((plot) => [plot.data, plot.layout]),
  [...document.querySelectorAll("[data-help]")].map((term) => term.dataset.help),
])"""


@pytest.fixture(scope="module")
def in_dollars(stored):
    def edit(document):
        farm = {"bus": 2, "capacity_mw": 30, "offer_mw": 15, "history": "B"}
        document["farms"] = [farm | {"name": name} for name in ("East", "West")]
        document["histories"] = {"B": {"source": "farm-b", "capacity_mw": 46.6, "bin_width_mw": 4}}
        document["fuels"] = {"dear": {"lhv_mj_per_kg": 48, "carbon_fraction": 0.73, "price_eur_per_gj": 90}}
        document |= {"currency": "USD", "emissions": {"co2_permit_eur_per_t": 5}}

    return stored(edit=edit)


@pytest.mark.parametrize(
    ("currency", "written"),
    [("EUR", "€4,608"), ("USD", "$4,608"), ("R$", "R$4,608"), ("zł", "4,608 zł"), ("CHF", "4,608 CHF")],
)
def test_symbols_go_before_the_number_and_words_after(currency, written):
    assert money(4608.2, currency) == written
    assert money(-4608.2, currency) == f"−{written}"


@pytest.mark.parametrize("currency", ["", 5, "the currency of the United States"])
def test_a_currency_is_a_short_text(variant, currency):
    with pytest.raises(InputError, match="currency"):
        variant("coal_and_gas", currency=currency)


@pytest.mark.parametrize(
    "view", ["what-if", f"risk&open={FOLDS}&budget=3000", "grid&colour=price", "plants", "study&columns=all"]
)
def test_no_view_says_euros(dashboard, in_dollars, view):
    dashboard.open(f"study={in_dollars}&cap=50&deviation=-5&samples=20&points=3&view={view}")
    dashboard.page.wait_for_selector("#view :is(.ag-cell, .js-plotly-plot):visible")
    said = dashboard.page.evaluate(EVERYTHING_SAID)
    assert "USD/" in said
    assert not EUROS.search(said)


def test_no_command_workbook_or_report_says_euros(in_dollars, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.zip").write_bytes(studies.bundle(in_dollars).to_zip())
    for line in (
        *("solve", "explain --cap 50", "compare --cap 50", "front --points 3", "plants"),
        *("cleanest-within --budget 3000", "redispatch --wind-deviation -5 -o moves.xlsx"),
        *("montecarlo --samples 9 -o risk.xlsx", "band --samples 9 --points 3"),
        "correlation-effect --samples 9",
    ):
        assert cli.run([*line.split(), "s.zip"]) == 0
        said = capfd.readouterr().out
        assert "USD/" in said and not EUROS.search(said), line
    for name in ("moves.xlsx", "risk.xlsx"):
        book = openpyxl.load_workbook(io.BytesIO((tmp_path / name).read_bytes()))
        said = str([list(sheet.values) for sheet in book])
        assert "(USD/h)" in said and not EUROS.search(said)
    dispatch.write_report("s.zip", output="r.html", cap=50, samples=9, points=3)
    report = (tmp_path / "r.html").read_text()
    said = report.replace(max(report.split("</script>"), key=len), "")  # less Plotly's own code
    assert "Cost (USD/h)" in said and not EUROS.search(said)


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel", "check-panel")
def test_the_currency_is_edited_in_the_page_and_stays_text(dashboard, stored):
    dashboard.open(f"study={stored()}&view=study")
    dashboard.page.click("#study-settings .ag-row:has-text('Currency') [col-id=value]")
    dashboard.page.keyboard.type("<i>%{x}$\n")
    dashboard.page.wait_for_selector("#study-effect :text('Cost, <i>%{x}$/h')")
    dashboard.click("#study-see-front").page.wait_for_selector(".ytitle:text-is('Cost (<i>%{x}$/h)')")
