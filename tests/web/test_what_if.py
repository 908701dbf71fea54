import csv
import io

import openpyxl
import pytest

PAPER_CASE = "cap=716.7&deviation=-93.95"
PAPER_ANSWER = "With 94 MW less wind, holding 716.7 t/h costs €4,722/h more: gas up 145 MW, coal down 51 MW."


def test_both_controls_lead_to_the_reference_answer_and_its_files(dashboard):
    dashboard.open()
    assert "less wind, holding 717.4 t/h costs" in dashboard.text("#answer")

    dashboard.type("#cap-input", "716,7").type("#deviation-input", "-93.95")
    assert dashboard.text("#answer") == PAPER_ANSWER
    assert "38,938 EUR/h" in dashboard.text("#headline-figures")
    assert dashboard.text("#answer-panel-label") == "Cap 716.7 t/h · wind −93.95 MW"
    assert "agrees" in dashboard.text("#power-flow-check")
    *plants, total = dashboard.rows("redispatch-table")
    assert len(plants) == 7
    assert (total["plant"], total["cost_change_eur_per_h"]) == ("Total", "+4,722")

    name, content = dashboard.download("#export-csv")
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert name == "IEEE 57 with six wind farms - redispatch.csv"
    gas_mw = sum(float(row["change_mw"]) for row in rows if row["fuel"] == "natural_gas")
    assert gas_mw == pytest.approx(145.3, abs=0.1)
    assert sum(float(row["cost_change_eur_per_h"]) for row in rows) == pytest.approx(
        38938.47 - 34216.96, abs=0.5
    )

    workbook = openpyxl.load_workbook(io.BytesIO(dashboard.download("#export-xlsx")[1]))
    assert dict(workbook["Inputs"].values)["CO2 cap (t/h)"] == 716.7
