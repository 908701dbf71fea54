"""Operators' own exports, against figures that were computed without this package."""

import pytest

from dispatch.errors import InputError
from dispatch.wind.records.read import ChoiceNeeded, read_records

BPA = ["exports/bpa_3farms_forecasts_CR.csv", "exports/bpa_3farms_actuals_CR_BOM.csv"]
ELIA = ["exports/elia_ods031_january.csv"]
ELIA_COLUMNS = {"forecast": "Day Ahead 11AM forecast", "actual": "Measured & Upscaled"}
ENTSOE = ["exports/entsoe_forecast_2023.csv", "exports/entsoe_actual_2023.csv"]
FINGRID = ["exports/fingrid_forecast_2025-03.csv", "exports/fingrid_actual_2025-03.csv"]


@pytest.mark.parametrize(
    ("names", "choices", "pairs", "mean_mw", "std_mw"),
    [
        (["farms/ARW.csv"], {}, 12342, 8.370, 17.795),
        (["farms/PSW.csv"], {}, 12342, 8.246, 17.493),
        (["farms/STL.csv"], {}, 12342, 8.252, 15.546),
        (["farms/TRW.csv"], {}, 12336, 16.567, 53.489),
        (["farms/WFW.csv"], {}, 12342, 8.275, 17.081),
        (["exports/bpa_system_2012-2013.csv"], {}, 12404, -20.798, 446.265),
        (BPA, {"forecast": "PSW", "actual": "PSW"}, 12346, 8.242, 17.492),
        (["exports/eirgrid_2023-10.csv"], {}, 2836, -194.994, 421.285),
        (FINGRID, {}, 1918, -199.183, 557.560),
        (ENTSOE, {"forecast": "onshore day-ahead", "actual": "onshore actual"}, 8735, 19.266, 25.639),
        (ELIA, ELIA_COLUMNS | {"where": {"Offshore/onshore": "Offshore"}}, 2976, -24.848, 124.870),
    ],
)
def test_figures(real_file, names, choices, pairs, mean_mw, std_mw):
    records = read_records([real_file(name) for name in names], **choices)
    assert len(records) == pairs
    assert records.deviation_mw.mean() == pytest.approx(mean_mw, abs=5e-4)
    assert records.deviation_mw.std(ddof=1) == pytest.approx(std_mw, abs=5e-4)


@pytest.mark.parametrize(
    ("names", "choices", "option", "candidate"),
    [
        (BPA, {}, "forecast", "PSW"),
        (ENTSOE, {}, "forecast", "Generation - Wind Onshore [MW] Day Ahead/ BZN|EE"),
        (ELIA, {}, "forecast", "Day Ahead 11AM forecast"),
        (ELIA, ELIA_COLUMNS, "where", "Offshore/onshore=Offshore"),
        (ELIA, ELIA_COLUMNS | {"where": {"Offshore/onshore": "Onshore"}}, "where", "Region=Flanders"),
    ],
)
def test_questions(real_file, names, choices, option, candidate):
    with pytest.raises(ChoiceNeeded) as asked:
        read_records([real_file(name) for name in names], **choices)
    assert asked.value.option == option
    assert candidate in asked.value.candidates


def test_a_file_of_forecasts_alone_is_refused_as_that(real_file):
    with pytest.raises(InputError, match="has only forecasts"):
        read_records([real_file("exports/energinet_Forecasts_Hour.csv")])
