"""The IEEE 57-bus case: pandapower's copy, repaired and rated."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandapower.networks import case57
from pandapower.toolbox import reindex_buses

from dispatch.folders import DATA
from dispatch.grid.bridge.from_net import grid_from_net
from dispatch.grid.bridge.generators import take_generators
from dispatch.grid.model import Grid


def ieee57() -> Grid:
    net = case57()
    reindex_buses(net, {index: index + 1 for index in net.bus.index})
    published = pd.read_csv(DATA / "ieee57_ratings.csv")
    notes = ["The IEEE 57-bus case has no branch ratings. These are from PGLib-OPF v23.07 (CC BY 4.0)."]
    if moved := put_taps_at_from_ends(net.trafo, published):
        notes.append(f"Repaired: pandapower's copy has {moved} transformer taps on the wrong side.")
    _rate(net, published)
    generators, slack_angles_deg = take_generators("ieee57", net, notes)
    grid = grid_from_net("ieee57", net, generators, slack_angles_deg, notes)
    # In pandapower's own drawing, the plants and their lines lie on top of one another.
    places = pd.read_csv(DATA / "ieee57_layout.csv").to_numpy().tolist()
    return replace(grid, coordinates={bus: (x, y) for bus, x, y in places})


def put_taps_at_from_ends(trafo: pd.DataFrame, published: pd.DataFrame) -> int:
    """Make the published from end each transformer's tapped, "hv" side. Returns how many taps moved."""
    ends = set(zip(published.from_bus, published.to_bus, strict=True))
    backwards = np.array([pair not in ends for pair in zip(trafo.hv_bus, trafo.lv_bus, strict=True)])
    misplaced = trafo.tap_side.eq(np.where(backwards, "hv", "lv")) & trafo.tap_pos.notna()
    for pair in (["hv_bus", "lv_bus"], ["vn_hv_kv", "vn_lv_kv"]):
        trafo.loc[backwards, pair] = trafo.loc[backwards, pair[::-1]].to_numpy()
    trafo["tap_side"] = "hv"
    return int(misplaced.sum())


def _rate(net: Any, published: pd.DataFrame) -> None:
    line, trafo = net.line, net.trafo
    line_kv = net.bus.vn_kv.loc[line.from_bus].to_numpy()
    line_x_pu = line.x_ohm_per_km * line.length_km * net.sn_mva / line_kv**2
    line["file_row"] = _published_rows(published, line.from_bus, line.to_bus, line_x_pu)
    trafo_x_pu = trafo.vk_percent / 100 * net.sn_mva / trafo.sn_mva
    trafo["file_row"] = _published_rows(published, trafo.hv_bus, trafo.lv_bus, trafo_x_pu)
    rating_mva = published.rating_mva.to_numpy()
    line["max_i_ka"] = rating_mva[line.file_row] / (np.sqrt(3) * line_kv)
    line["max_loading_percent"] = 100.0
    trafo["max_loading_percent"] = 100 * rating_mva[trafo.file_row] / trafo.sn_mva


def _published_rows(published: pd.DataFrame, *columns: pd.Series) -> list[int]:
    """Match by from bus, to bus and reactance, which tells parallel branches apart."""
    known = published[["from_bus", "to_bus", "x_pu"]].to_numpy()
    return [np.isclose(known, row).all(axis=1).nonzero()[0].item() for row in np.column_stack(columns)]
