"""A replay's results as tables."""

import numpy as np
import pandas as pd

from dispatch.analysis.replay.ledger import Ledger
from dispatch.report.breaches import rule_name
from dispatch.study.model import Study

_OF_A_DAY = (
    "cost_eur",
    "planned_cost_eur",
    "co2_t",
    "unserved_mwh",
    "starts",
    "co2_price_eur_per_t",
    "loss_of_load_h",
    "turned_down_mwh",
)


def day_table(study: Study, ledger: Ledger) -> pd.DataFrame:
    """One row a day. Under an allowance, with the CO2 so far and what is left."""
    table = pd.DataFrame(
        {
            "date": str(entry.date),
            "status": str(entry.status),
            **{key: getattr(entry, key) for key in _OF_A_DAY},
        }
        for entry in ledger.entries
    )
    table["co2_price_eur_per_t"] = ledger.prices_eur_per_t(study)
    if study.lacks_co2:
        return table.assign(co2_t=np.nan, co2_price_eur_per_t=np.nan)
    if ledger.allowance_t is None:
        return table
    so_far_t = ledger.column("co2_t").cumsum()
    return table.assign(co2_so_far_t=so_far_t, allowance_left_t=ledger.allowance_t - so_far_t)


def breach_table(ledger: Ledger) -> pd.DataFrame:
    rows = [
        (rule_name(each), each.place.element, time, abs(each.amount), each.unit)
        for entry in ledger.entries
        for time, each in entry.breaches
    ]
    return pd.DataFrame(rows, columns=["rule", "place", "time", "amount", "unit"])


def end_state(study: Study, ledger: Ledger) -> pd.DataFrame:
    """One row for each plant and store: what the next day starts from. Empty hours mean long enough."""
    end = ledger.entries[-1].handover
    assert end
    plants = {
        "name": [plant.name for plant in study.plants],
        "kind": "plant",
        "end_mw": end.p_mw,
        "end_on": end.is_on,
        "end_hours": np.where(np.isfinite(end.hours), end.hours, np.nan),
    }
    stores = [
        {"name": store.name, "kind": "store", "end_level_mwh": level_mwh}
        for store, level_mwh in zip(study.storage, end.level_mwh, strict=True)
    ]
    return pd.DataFrame([*pd.DataFrame(plants).to_dict("records"), *stores]).assign(date=str(end.date))
