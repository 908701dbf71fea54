"""What a study's inputs come to: its plants' curves and its wind model. Nothing is solved."""

from typing import Unpack

import pandas as pd

from dispatch.api.answers import answer, caveats, wind_facts
from dispatch.api.arguments import SamplingOptions, StudyLike, as_sampling, as_study, as_winds
from dispatch.report.plants import tables as plant_tables
from dispatch.report.wind import tables as wind_tables


def plant_curves(study: StudyLike = None) -> pd.DataFrame:
    """Each plant's rates at five outputs from its minimum to its maximum. `attrs["fuels"]` are the fuels."""
    study = as_study(study)
    table = plant_tables.curve_table(study)
    return answer(
        table, caveats(study), currency=study.currency, fuels=plant_tables.fuel_table(study), curves=table
    )


def wind_model(study: StudyLike = None, **sampling: Unpack[SamplingOptions]) -> pd.DataFrame:
    """The drawn winds: one column a farm, actual MW. `attrs` has the statistics by history and by farm."""
    study = as_study(study)
    settings, winds = as_sampling(**sampling), as_winds(study, None, sampling)
    totals_mw = wind_tables.total_deviation_mw(study, winds)
    return answer(
        pd.DataFrame(winds.actual_mw, columns=[farm.name for farm in study.farms]),
        [wind_tables.outlook(study, winds) if study.farms else "", *caveats(study, winds)],
        **wind_facts(winds),
        histories=wind_tables.history_table(study, settings),
        farms=wind_tables.farm_table(study, settings),
        mean_deviation_mw=totals_mw.mean(),
        lowest_deviation_mw=totals_mw.min(),
        highest_deviation_mw=totals_mw.max(),
    )
