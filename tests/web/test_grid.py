import itertools

import pytest
from playwright.sync_api import expect

from dispatch.study.bundle import Bundle
from dispatch.web import studies

LABELS = "#one-line-chart .textpoint text"
BOXES = """(texts) => texts.map((text) => {
  const { left, right, top, bottom } = text.getBoundingClientRect();
  return { text: text.firstChild.textContent, left, right, top, bottom };
})"""


def labels(dashboard):
    """Their first lines, once it is certain that no two touch."""
    boxes = dashboard.page.eval_on_selector_all(LABELS, BOXES)
    for a, b in itertools.combinations(boxes, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert min(across, down) <= 0, (a, b)
    return {box["text"] for box in boxes}


def bus_row(dashboard, bus):
    dashboard.page.fill("#bus-table .ag-floating-filter input:visible", str(bus))
    expect(dashboard.page.locator("#bus-table .ag-cell[col-id=bus]")).to_have_text([str(bus)])
    return dashboard.rows("bus-table")[0]


def test_prices_and_marginal_co2_are_the_reference_ones(dashboard):
    dashboard.open("view=grid&cap=none")
    for bus, price, marginal_co2 in ((17, "20.31", "0.973"), (29, "17.22", "0.824")):
        row = bus_row(dashboard, bus)
        assert (row["price_eur_per_mwh"], row["marginal_co2_t_per_mwh"]) == (price, marginal_co2)

    dashboard.type("#cap-input", "716,7").click("#colour-field label:has-text('Price')")
    expect(dashboard.page.locator("#one-line-chart .colorbar")).to_contain_text("Price (EUR/MWh)")
    (buses,) = (trace for trace in dashboard.figure("one-line-chart") if trace.get("name") == "Buses")
    assert [buses["marker"]["color"][bus - 1] for bus in (17, 29)] == pytest.approx([46.71, 45.27], abs=0.01)
    assert "marginal_co2_t_per_mwh" not in bus_row(dashboard, 29)
    assert dashboard.text("#bus-note").startswith("The cap binds, so more demand adds no CO₂")
    clicked = dashboard.page.locator("#colour-field label:has(:checked)")
    clicked.hover()
    expect(clicked.get_by_text("Price")).to_have_css("color", "rgb(255, 255, 255)")
    cap = dashboard.rows("limit-table")[0]
    assert cap == {"where": "Fleet\nCO₂ cap, 716.7 t/h", "worth_eur_per_h": "39.98", "step": "1 t/h"}

    dashboard.page.locator("#limit-table .ag-cell").first.press("Tab")
    assert dashboard.page.evaluate("!document.activeElement.closest('#limit-table')")

    dashboard.type("#cap-input", "500")
    assert "price_eur_per_mwh" not in bus_row(dashboard, 29)
    for note in ("#bus-note", "#limits-note", "#one-line-caption"):
        assert dashboard.text(note).startswith("The cap is missed")


def test_labels_never_overlap_and_on_a_desktop_every_bus_has_one(dashboard):
    dashboard.open("view=grid&cap=716.7")
    dashboard.page.wait_for_selector(LABELS)
    roomy = labels(dashboard)
    assert {*map(str, range(1, 58)), "Brown coal", "Wind 38"} <= roomy

    dashboard.page.set_viewport_size({"width": 390, "height": 844})
    expect(dashboard.page.locator(LABELS)).not_to_have_count(len(roomy))
    assert len(labels(dashboard)) > 40
    dashboard.page.wait_for_function("document.documentElement.scrollWidth === 390")


@pytest.fixture(scope="module")
def mesh(reference):
    """14 by 14 buses without coordinates, with the plants at one corner."""
    side, size = 14, 14 * 14
    buses = [f"{n} {3 if n == 1 else 1} 0.1 0 0 0 1 1 0 220 1 1.1 0.9" for n in range(1, size + 1)]
    ends = [(n, n + 1) for n in range(1, size) if n % side] + [
        (n, n + side) for n in range(1, size - side + 1)
    ]
    tables = {
        "bus": buses,
        "gen": [f"{bus} 0 0 100 -100 1 100 1 200 0" for bus in (1, 2)],
        "branch": [f"{a} {b} 0.002 0.01 0 100 0 0 0 0 1 -360 360" for a, b in ends],
    }
    text = "function mpc = mesh\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    text += "".join(f"mpc.{name} = [\n{'; '.join(rows)}\n];\n" for name, rows in tables.items())
    document = Bundle.from_path(reference / "cases" / "coal_and_gas.toml").document
    return studies.add(Bundle(document | {"grid": {"source": "mesh.m"}}, {"mesh.m": text.encode()}))


def test_a_bus_of_a_crowded_diagram_is_found_and_stays_in_sight(new_dashboard, mesh):
    dashboard = new_dashboard(width=390, height=844)
    dashboard.open(f"view=grid&cap=none&study={mesh}")
    dashboard.figure("one-line-chart")
    bus_row(dashboard, 105)
    assert not labels(dashboard)

    dashboard.page.click("#bus-table .ag-cell")
    expect(dashboard.page.locator("#one-line-chart .hovertext")).to_contain_text("Bus 105")
    assert {"105", "104", "106", "91", "119"} <= labels(dashboard)

    dashboard.click("#colour-field label:has-text('Voltage')")
    expect(dashboard.page.locator("#one-line-chart .colorbar")).to_contain_text("Voltage (pu)")
    expect(dashboard.page.locator(LABELS).filter(has_text="105")).to_have_count(1)
    dashboard.page.click("[aria-label='Whole grid']")
    expect(dashboard.page.locator(LABELS)).to_have_count(0)


def test_an_infeasible_case_shows_what_is_short(dashboard, stored):
    study = stored(edit=lambda document: document["grid"].update(load_scale=5))
    dashboard.open(f"view=grid&cap=none&study={study}")
    assert dashboard.text("#limits-title") == "What is short, and where"
    amounts = [row["amount"] for row in dashboard.rows("limit-table")]
    assert sum(float(amount.removesuffix(" MW short")) for amount in amounts) == pytest.approx(
        500 - 400, abs=0.1
    )
    expect(dashboard.page.locator(LABELS).filter(has_text="MW short")).to_have_count(len(amounts))
    assert not dashboard.page.is_visible("#bus-table")
