import html
import re

import pytest

from dispatch.analysis.briefing import brief
from dispatch.analysis.case import Cap, Case, actual_wind
from dispatch.analysis.request import day_case, hour_case
from dispatch.analysis.sampling import Sampling
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName
from dispatch.report.files.html import html_report as laid_out

FEW = Sampling(samples=20)


def html_report(study, *question, **options):
    return laid_out(study, brief(study, *question, **options))


def sections(report):
    """The text of each section, by id."""
    page = re.sub(r"<script.*?</script>", "", report.decode(), flags=re.DOTALL)
    return {
        name: html.unescape(" ".join(re.sub(r"<[^>]*>", " ", body).split()))
        for name, body in re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL)
    }


def test_the_report_has_the_reference_answer_and_says_what_it_rests_on(study):
    found = sections(html_report(study, Case(Cap(716.7), actual_wind(study, -93.95)), FEW, 5))
    assert "Cost (EUR/h) 34,216.96 38,938.47" in found["answer"]
    assert "Abatement price (EUR/t) 39.98 51.02" in found["answer"]
    assert found["answer"].count("power flow confirms") == 2
    assert "Brown coal brown coal 200.1 168.4 −31.7" in found["moves"]
    assert "Hard coal minimum output 62.00 MW" in found["limits"]
    assert "32-33 islanding – " in found["outages"] and "cuts off bus 33, with 3.8 MW" in found["outages"]
    assert "716.7 t/h and security within 15 minutes cannot both be had" in found["secure"]
    assert "Schedule 34,217" in found["risk"]
    assert "CO₂ cap (t/h) 716.7" in found["inputs"]
    assert "reconstruction" in found["caveats"]
    assert all("Synthetic wind" in found[name] for name in ("risk", "reserve"))


@pytest.mark.parametrize("cap", [Cap(700), Cap(25, is_percent=True), None])
def test_an_infeasible_case_is_reported_as_such(variant, cap):
    study = variant(grid={"source": "ieee57", "load_scale": 2})
    found = sections(html_report(study, Case(cap), Sampling(samples=2), 3))
    assert "Status Infeasible Infeasible" in found["answer"]
    assert "Cost (EUR/h) – –" in found["answer"]
    assert "no front" in found["front"]
    assert "Optimal 0 Infeasible 2" in found["risk"]
    assert "cannot be worked out" in found["reserve"]


def test_a_study_with_no_farms_and_a_front_of_one_point(variant):
    found = sections(html_report(variant("equally_clean"), Case()))
    assert "Cost (EUR/h) 2,000.00 2,000.00" in found["answer"]
    assert "no wind farms" in found["risk"]
    assert "reserve" not in found


def test_what_the_engine_refuses_is_left_out_with_its_reason(variant):
    farm = {"name": "W", "bus": 2, "capacity_mw": 60, "offer_mw": 30, "history": "B"}
    study = variant(
        "coal_and_gas",
        farms=[farm],
        histories={"B": {"source": "farm-b", "capacity_mw": 46.6, "bin_width_mw": 4}},
    )
    found = sections(html_report(study, Case(engine=EngineName.PANDAPOWER), points=300))
    assert "Cost (EUR/h) 1,400.00" in found["answer"]  # 70 MW of coal at 20 EUR/MWh
    assert "The pandapower engine cannot serve 300 solves" in found["front"]
    assert "The pandapower engine cannot serve 2,000 solves" in found["risk"]


def test_bad_input_is_refused_rather_than_left_out(study):
    with pytest.raises(InputError, match="number of samples"):
        html_report(study, Case(), Sampling(samples=0), 3)


def test_the_report_covers_the_day_and_its_replan(study):
    case = day_case(study, 17000)
    found = sections(html_report(study, Case(), Sampling(samples=16), 2, day=case))["day"]
    assert all(words in found for words in ("€697,607", "save €37,235", "all 24 steps", "Of 16 likely days"))
    replanned = html_report(
        study,
        Case(),
        Sampling(samples=16),
        2,
        day=day_case(study, 17000, wind_deviation="-100%", from_time="23:00"),
    )
    lost_mw = study.profile.day().offers_mw[23, 0]
    assert f"{study.farms[0].name} −{lost_mw:.1f}" in sections(replanned)["day"]


def test_it_leads_with_the_view_that_it_came_from_and_keeps_the_hours_events_apart(study):
    case = hour_case(study, outages="Lignite")
    briefing = brief(study, case, Sampling(samples=16), 2, day=day_case(study, 17000))
    leads = {"what-if": "answer", "day": "day", "risk": "risk", "outages": "outages"}
    reports = {view: sections(laid_out(study, briefing, lead=view)) for view in leads}
    assert {view: next(iter(report)) for view, report in reports.items()} == leads
    assert len({frozenset(report) for report in reports.values()}) == 1
    assert (
        "For 14 January 2026. The wind and the events under Inputs are the one hour's"
        in reports["day"]["day"]
    )
