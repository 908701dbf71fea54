"""A pandapower network from its JSON file: what a power flow would use is kept, or refused by name."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.bridge.from_net import END_COLUMNS, empty_net, grid_from_net
from dispatch.grid.bridge.generators import flagged, running, take_generators
from dispatch.grid.bridge.voltage_limits import assume_missing_voltage_limits
from dispatch.grid.bridge.xwards import split_xwards
from dispatch.grid.checks.saved_state import checked_against
from dispatch.grid.islands import listed
from dispatch.grid.model import Grid
from dispatch.grid.pandapower_json.circuits import split_circuits, with_circuits
from dispatch.grid.pandapower_json.columns import COLUMNS, is_blank, typed_table
from dispatch.grid.pandapower_json.geodata import own_coordinates
from dispatch.grid.pandapower_json.solved import saved_state
from dispatch.grid.pandapower_json.tables import NetFile, read_net_file
from dispatch.grid.pandapower_json.unused import without_unused

# Columns that must be empty, false or zero, and what they would switch on.
_NOT_MODELLED = {
    ("load", r"const_[zi]_([pq]_)?percent"): "voltage-dependent loads",
    ("load", "controllable"): "controllable loads",
    ("storage", "controllable"): "controllable storage units",
    ("gen", "reactive_capability_curve"): "capability curves",
    ("sgen", "reactive_capability_curve"): "capability curves",
    ("shunt", "step_dependency_table"): "tabulated shunt steps",
    ("trafo", "tap2?_dependen(cy_table|t_impedance)"): "tap-dependent impedances",
    ("trafo3w", "tap_dependen(cy_table|t_impedance)"): "tap-dependent impedances",
}
# Stored power-flow options that change the model, each with the value that is modelled.
_OPTIONS = {
    "trafo_model": "t",
    "trafo3w_losses": "hv",
    "switch_rx_ratio": 2,
    "neglect_open_switch_branches": False,
    "consider_line_temperature": False,
    "tdpf": False,
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def read_json_net(name: str, text: str) -> Grid:
    file = read_net_file(name, text)
    _refuse_other_elements(file)
    _refuse_options(file)
    notes: list[str] = []
    net = _net(file, notes)
    _check_buses_exist(name, net)
    _check_switches(name, net)
    _check_transformers(name, net)
    notes = _notes(file, net) + notes
    split_xwards(net, notes)
    _set_voltage_limits(net, notes)
    saved = saved_state(file, net)
    generators, slack_angles_deg = take_generators(name, net, notes)
    first_of = split_circuits(name, net)
    grid = with_circuits(grid_from_net(name, net, generators, slack_angles_deg, notes), first_of)
    grid = checked_against(grid, saved)
    return replace(grid, coordinates=own_coordinates(_points(file, net)))


def _net(file: NetFile, notes: list[str]) -> Any:
    net = empty_net(file.number("sn_mva", 1), file.number("f_hz", 50))
    for element in COLUMNS:
        cells = file.table(element)
        if element == "bus" and not len(cells):
            raise InputError(f"{file.name} has no buses.")
        if "p_kw" in cells:
            raise InputError(
                f"{file.name} is in kW, from pandapower 1. Save it again with a newer pandapower."
            )
        if "bus" in cells:
            cells = cells[~flagged(cells, "in_service", False)]
        _refuse_features(file.name, element, cells)
        if len(cells):
            is_before_3 = file.is_before_version_3 and "tap_changer_type" not in cells
            cells = without_unused(element, cells, is_before_3, notes)
            net[element] = typed_table(file.name, element, cells, net[element])
    return net


def _refuse_other_elements(file: NetFile) -> None:
    for element in file.table_names():
        entry = str(file.entries[element].get("_object"))
        if element not in COLUMNS and "in_service" in entry and not element.startswith(("res_", "_")):
            cells = file.cells(element)
            active = cells.index[flagged(cells, "in_service")]
            if len(active) and len(cells.filter(regex="(^|_)bus($|_)").columns):
                what = "DC grids" if re.search("_dc$|vsc", element) else f"elements of the {element} table"
                raise InputError(f"{file.name}, {element} {active[0]}: {what} are not modelled.")


def _refuse_options(file: NetFile) -> None:
    stored = file.entries.get("user_pf_options")
    for option, modelled in _OPTIONS.items():
        if isinstance(stored, dict) and stored.get(option, modelled) != modelled:
            raise InputError(f"{file.name}, user_pf_options: {option} is modelled only as {modelled!r}.")


def _refuse_features(name: str, element: str, cells: pd.DataFrame) -> None:
    cells = cells[~flagged(cells, "in_service", False)]
    for (table, pattern), what in _NOT_MODELLED.items():
        if table == element:
            for column, values in cells.filter(regex=f"^{pattern}$").items():
                for label in values.index[
                    values.map(lambda value: bool(value) and not is_blank(value)).astype(bool)
                ]:
                    raise InputError(f"{name}, {element} {label}: {what} ({column}) are not modelled.")


def _check_buses_exist(name: str, net: Any) -> None:
    for element, columns in COLUMNS.items():
        for column in (column for column in columns if column.endswith("bus")):
            buses = net[element][column]
            for label, bus in buses[~buses.isin(net.bus.index)].items():
                raise InputError(f"{name}, {element} {label}: bus {bus} is not in the bus table.")


def _check_switches(name: str, net: Any) -> None:
    for switch in net.switch.itertuples():
        element = _SWITCHED[switch.et]
        table, place = net[element], f"{name}, switch {switch.Index}"
        if switch.element not in table.index:
            raise InputError(f"{place}: {element} {switch.element} is not in the {element} table.")
        if element != "bus" and all(
            table.at[switch.element, end] != switch.bus for end in END_COLUMNS[element]
        ):
            raise InputError(f"{place}: bus {switch.bus} is not an end of {element} {switch.element}.")


def _check_transformers(name: str, net: Any) -> None:
    for element, winding in [("trafo", ""), ("trafo3w", "_hv"), ("trafo3w", "_mv"), ("trafo3w", "_lv")]:
        table, whole, resistive = net[element], f"vk{winding}_percent", f"vkr{winding}_percent"
        for label in table.index[(table[whole] == 0) | (table[whole].abs() < table[resistive].abs())]:
            raise InputError(f"{name}, {element} {label}: {whole} is zero, or less than {resistive}.")


def _notes(file: NetFile, net: Any) -> list[str]:
    notes = ["Voltage set points are not held: the dispatch chooses every voltage within its bus's limits."]
    if "controller" in file.table_names() and len(file.cells("controller")):
        notes.append("Controllers are not run: taps and set points stay as saved.")
    fixed = {element: net[element] for element in ("storage", "motor", "ward")}
    fixed["sgen"] = net.sgen[~flagged(net.sgen, "controllable")]
    if parts := [listed(element, table.index) for element, table in fixed.items() if len(table)]:
        notes.append(
            f"Fixed at their saved power, with no cost, emissions or load scale: {'; '.join(parts)}."
        )
    unrated = sum(
        (table.in_service & table.reindex(columns=["max_loading_percent"]).isna().all(axis=1)).sum()
        for table in (net.line, net.trafo, net.trafo3w)
    )
    if unrated:
        notes.append(
            f"Lines and transformers without max_loading_percent have no limit: {unrated:,} of them."
        )
    if net.impedance.in_service.any():
        notes.append("An impedance's sn_mva is taken as its rating, as in pandapower's OPF.")
    return notes


def _set_voltage_limits(net: Any, notes: list[str]) -> None:
    """The tightest of a bus's own limits and its generators'."""
    assume_missing_voltage_limits(net, notes)
    bus, limits = net.bus, ["min_vm_pu", "max_vm_pu"]
    own = bus[limits]
    of_generators = running(net, net.gen).set_index("bus").reindex(columns=limits).dropna(how="all")
    both = pd.concat([own, of_generators] if len(of_generators) else [own]).groupby(level=0)
    net.bus = bus.assign(min_vm_pu=both.min_vm_pu.max().clip(lower=0), max_vm_pu=both.max_vm_pu.min())


def _points(file: NetFile, net: Any) -> pd.Series:
    """As GeoJSON. Before version 3, coordinates had a table of their own."""
    if net.bus.geo.notna().any() or "bus_geodata" not in file.table_names():
        return net.bus.geo
    table = file.table("bus_geodata").reindex(columns=["x", "y"])
    return pd.Series([{"coordinates": point} for point in table.to_numpy().tolist()], table.index, object)
