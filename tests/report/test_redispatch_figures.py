from dispatch.analysis.case import Cap, Case
from dispatch.analysis.redispatch import redispatch
from dispatch.folders import DATA
from dispatch.report.common.style import LIGHT
from dispatch.report.hour.change_figure import change_figure
from dispatch.study.load import load_study
from dispatch.web.views.what_if.table import grid_content


def test_a_large_fleet_shows_the_plants_that_move_before_those_that_stand_still():
    study = load_study(DATA / "examples" / "westland.toml")
    result = redispatch(study, Case(Cap(3200), tuple(0.7 * study.offers_mw)))

    sizes_mw = [round(abs(row["change_mw"]), 1) for row in grid_content(study, result, None, LIGHT)[1]]
    assert len(sizes_mw) == 19
    assert sizes_mw == sorted(sizes_mw, reverse=True)

    bars_mw = change_figure(study, result, LIGHT)["data"][0]["y"]
    assert sorted((round(abs(mw), 1) for mw in bars_mw), reverse=True) == [mw for mw in sizes_mw if mw]
