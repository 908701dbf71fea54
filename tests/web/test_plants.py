import pytest
from playwright.sync_api import expect


@pytest.mark.without_charts(but=["other-curve-chart"])
def test_the_plants_stand_at_the_reference_dispatch_on_their_curves(dashboard):
    dashboard.open("view=plants&cap=716.7")
    plants, fuels = dashboard.rows("plant-table"), dashboard.rows("fuel-table")
    costs = [float(row["cost_eur_per_h"].replace(",", "")) for row in plants]
    assert sum(costs) == pytest.approx(34216.96, abs=0.5 * len(plants))
    now = [trace["y"][0] for trace in dashboard.figure("other-curve-chart") if trace["meta"] == "now"]
    assert sum(now) == pytest.approx(716.7, abs=0.01)
    assert (fuels[0]["co2_kg_per_gj"], fuels[0]["capacity_mw"]) == (
        "56.1",
        "960",
    )  # the IPCC's factor for gas
    assert "reconstruction" in dashboard.text("#plant-notes")

    for setting, option in (("plant", "Lignite"), ("curve", "SO₂")):
        dashboard.page.click(f"#{setting}-field .dash-dropdown")
        dashboard.click(f".dash-dropdown-content label:has-text('{option}')")
    expect(dashboard.page.locator("#other-curve-chart")).to_contain_text("SO₂ (t/h)")
    curve, _ = dashboard.figure("other-curve-chart")
    assert curve["y"][-2] == pytest.approx(2 * 0.05 * 160 * 11.6 / 18.9)


def test_curves_given_directly_are_shown_even_without_a_dispatch(dashboard, stored):
    def overload(document):
        document["grid"]["load_scale"] = 5
        document["plants"][0]["name"] = "<b>x</b>"

    dashboard.open(f"view=plants&cap=none&study={stored(edit=overload)}")
    assert "MW of active power short" in dashboard.text("#plants-status")
    assert [(row["plant"], row["p_mw"]) for row in dashboard.rows("plant-table")] == [
        ("<b>x</b>", ""),
        ("Gas", ""),
    ]
    assert [trace["y"][-2] for trace in dashboard.figure("cost-curve-chart")] == [4000, 10000]
    expect(dashboard.page.locator("#cost-curve-chart .legendtext").first).to_have_text("<b>x</b>")
    assert not dashboard.page.is_visible("#heat-rate-chart")
