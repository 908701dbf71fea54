"""From lists of equipment to a pandapower network, and on to a `Grid` that is checked against its file."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dispatch.errors import InputError
from dispatch.grid.bridge.from_net import UNRATED_MVA, empty_net, grid_from_net
from dispatch.grid.bridge.two_port import impedance_columns
from dispatch.grid.bridge.voltage_limits import ASSUMED_COLUMN, EMERGENCY_VM_COLUMNS
from dispatch.grid.checks.saved_state import SavedState, checked_against
from dispatch.grid.exchange.equipment import Branch, DcLine, Equipment
from dispatch.grid.islands import listed
from dispatch.grid.model import Grid
from dispatch.grid.network import Generators

_STAND_IN_KV = 100.0
_LEAST_REACTANCE_PU = 1e-5
_SLIGHT_MVA = 0.5
_UNSET_MW = 9999
_HELD = "Taps and switched shunts stay as saved. Voltage set points are not held: the dispatch chooses them."


def islands(equipment: Equipment) -> list[list[int]]:
    """The buses that AC branches hold together."""
    numbers = pd.Index(equipment.buses)
    pairs = [(b.start.bus, b.end.bus) for unit in equipment.units for b in unit] + equipment.ties
    ends = numbers.get_indexer(np.ravel(pairs)).reshape(-1, 2).T
    island = connected_components(coo_array((np.ones(len(pairs)), ends), (len(numbers),) * 2), False)[1]
    return [group.tolist() for group in numbers.groupby(island).values()]


def grid_from_equipment(name: str, equipment: Equipment) -> Grid:
    _check(name, equipment)
    buses, saved = equipment.buses, _saved_state(equipment)
    net = _net(equipment)
    _remark_on_limits(equipment)
    notes = [_HELD, *equipment.notes]
    branches = [branch for unit in equipment.units for branch in unit]
    if unrated := sum(branch.ratings.normal_mva == 0 for branch in branches):
        notes.append(f"Branches without a rating have no limit: {unrated:,} of {len(branches):,}.")
    if not saved.is_solved:
        notes.append("The file holds no solved state, so the model could not be checked against one.")
    bus_names = {number: text for number, bus in buses.items() if (text := _one_line(bus.name))}
    slack_angles_deg = {k: float(np.nan_to_num(bus.va_deg)) for k, bus in buses.items() if bus.is_slack}
    grid = grid_from_net(name, net, _generators(equipment), slack_angles_deg, notes, bus_names)
    origin = replace(grid.origin, generator_names=_unique([each.name for each in equipment.machines]))
    return checked_against(replace(grid, origin=origin), saved)


def _check(name: str, equipment: Equipment) -> None:
    """Here, where the message can give names."""
    if not equipment.buses:
        raise InputError(f"{name} has no bus in service.")
    for number, bus in equipment.buses.items():
        if not bus.vm_limits_pu[0] <= bus.vm_limits_pu[1] > 0:
            raise InputError(f"{name}, bus {equipment.label(number)}: its voltage limits leave no room.")
    for machine in equipment.machines:
        for (low, high), unit in ((machine.p_limits_mw, "MW"), (machine.q_limits_mvar, "Mvar")):
            if low > high:
                raise InputError(
                    f"{name}, generator {machine.name} at bus {machine.bus}: "
                    f"its minimum, {low:g} {unit}, is above its maximum, {high:g} {unit}."
                )
    used = {machine.bus for machine in equipment.machines} | {k for k, mva in equipment.loads_mva if mva}
    references = {k for k, bus in equipment.buses.items() if bus.is_slack}
    references |= {k for line in equipment.dc_lines for k in line.buses}
    for island in islands(equipment):
        if used.intersection(island) and references.isdisjoint(island):
            which = listed("bus", (equipment.label(k) for k in island if not equipment.buses[k].is_hidden))
            raise InputError(f"{name}: the island of {which} has demand or generation, but no slack bus.")


def _remark_on_limits(equipment: Equipment) -> None:
    """A power flow ignores P limits, and the slack's Q limits, so files often have no real ones."""
    for machine in equipment.machines:
        outputs = (
            (machine.saved_mva.real, machine.p_limits_mw),
            (machine.saved_mva.imag, machine.q_limits_mvar),
        )
        for unit, (saved, (low, high)) in zip(("MW", "Mvar"), outputs, strict=True):
            if saved < low - _SLIGHT_MVA or saved > high + _SLIGHT_MVA:
                what = "The saved output is outside the file's own limits, which the dispatch keeps to"
                which = f"{machine.name} ({saved:,.1f} {unit}, limits {low:,g} to {high:,g})"
                equipment.remark(what, "generator", which)
        if max(map(abs, machine.p_limits_mw)) >= _UNSET_MW:
            what = f"P limits of ±{_UNSET_MW:,} MW or beyond look unset, so check them in the study"
            equipment.remark(what, "generator", machine.name)


def _net(equipment: Equipment) -> Any:
    net, buses = empty_net(equipment.base_mva), equipment.buses.values()
    # Everything is per unit by now, so any base voltage serves where the file has none.
    kv = [bus.base_kv if bus.base_kv > 0 else _STAND_IN_KV for bus in buses]
    pp.create_buses(net, len(buses), kv, index=list(equipment.buses), name=[bus.name for bus in buses])
    low, high = np.array([bus.vm_limits_pu for bus in buses]).T
    net.bus = net.bus.assign(min_vm_pu=low.clip(0), max_vm_pu=high, hidden=[bus.is_hidden for bus in buses])
    net.bus[EMERGENCY_VM_COLUMNS] = np.array([bus.emergency_vm_limits_pu for bus in buses])
    net.bus[ASSUMED_COLUMN] = [bus.is_vm_limit_assumed for bus in buses]
    for create, powers in ((pp.create_loads, equipment.loads_mva), (pp.create_sgens, equipment.fixed_mva)):
        if len(table := _powers(powers)):
            create(net, table.index, table.p_mw.to_numpy(), table.q_mvar.to_numpy())
    if len(shunts := _powers(equipment.shunts_mva)):
        shunt_kv = net.bus.vn_kv.loc[shunts.index].to_numpy()
        pp.create_shunts(net, shunts.index, -shunts.q_mvar.to_numpy(), shunts.p_mw.to_numpy(), shunt_kv)
    if equipment.ties:
        pp.create_switches(net, *map(list, zip(*equipment.ties, strict=True)), et="b")
    if any(equipment.units):
        _add_branches(net, equipment)
    if equipment.dc_lines:
        net.dcline = _dc_table(equipment.dc_lines)
    return net


def _add_branches(net: Any, equipment: Equipment) -> None:
    """As impedances, which can be any two-port: pandapower's lines and transformers hold less than these."""
    branches = [branch for unit in equipment.units for branch in unit]
    series = 1 / np.array([_impedance_pu(branch, equipment) for branch in branches])
    (ratio_f, shunt_f), (ratio_t, shunt_t) = (
        np.array([(end.ratio, end.shunt_pu) for end in ends], complex).T
        for ends in ([branch.start for branch in branches], [branch.end for branch in branches])
    )
    admittances_pu = np.array(
        [
            (series + shunt_f) / abs(ratio_f) ** 2,
            -series / (ratio_f.conj() * ratio_t),
            -series / (ratio_f * ratio_t.conj()),
            (series + shunt_t) / abs(ratio_t) ** 2,
        ]
    )
    if not (abs(admittances_pu) < 1e30).all():
        raise OverflowError
    rating_mva = np.array([min(branch.ratings.normal_mva or UNRATED_MVA, UNRATED_MVA) for branch in branches])
    columns = impedance_columns(admittances_pu * net.sn_mva / rating_mva)
    sizes = np.array([len(unit) for unit in equipment.units])
    net.impedance = pd.DataFrame(columns).assign(
        name=None,
        from_bus=[branch.start.bus for branch in branches],
        to_bus=[branch.end.bus for branch in branches],
        sn_mva=rating_mva,
        rate_b_mva=[branch.ratings.rate_b_mva for branch in branches],
        rate_c_mva=[branch.ratings.rate_c_mva for branch in branches],
        in_service=True,
        tap_ratio=np.where([branch.is_transformer for branch in branches], abs(ratio_f / ratio_t), np.nan),
        shift_degree=np.angle(ratio_f / ratio_t, deg=True),
        branch_name=[branch.name for branch in branches],
        unit=np.repeat(sizes.cumsum() - sizes, sizes),
    )


def _dc_table(lines: list[DcLine]) -> pd.DataFrame:
    columns = ["line_name", "from_bus", "to_bus", "min_p_mw", "max_p_mw", "loss_mw", "loss_percent"]
    columns += [f"{limit}_q_{end}_mvar" for end in ("from", "to") for limit in ("min", "max")]
    rows = [
        (k.name, *k.buses, *k.p_limits_mw, k.fixed_loss_mw, 100 * k.loss_share, *np.ravel(k.q_limits_mvar))
        for k in lines
    ]
    return pd.DataFrame(rows, columns=columns).assign(p_mw=0.0, in_service=True)


def _impedance_pu(branch: Branch, equipment: Equipment) -> complex:
    """A winding's share of a transformer's impedance can come out as nothing."""
    if abs(branch.impedance_pu) > 1e-9:
        return branch.impedance_pu
    what = f"Given a reactance of {_LEAST_REACTANCE_PU:.5f} pu, having no impedance"
    equipment.remark(what, "branch", branch.name)
    return 1j * _LEAST_REACTANCE_PU


def _generators(equipment: Equipment) -> Generators:
    machines = equipment.machines
    limits = np.array([(*each.p_limits_mw, *each.q_limits_mvar) for each in machines], float).reshape(-1, 4)
    p_min_mw, p_max_mw, q_min_mvar, q_max_mvar = limits.T.copy()
    buses, no_costs = np.array([each.bus for each in machines], np.int64), (None,) * len(machines)
    return Generators(buses, p_min_mw, p_max_mw, q_min_mvar, q_max_mvar, no_costs, no_costs)


def _saved_state(equipment: Equipment) -> SavedState:
    voltages = [(bus.vm_pu, bus.va_deg) for bus in equipment.buses.values()]
    supply = [(machine.bus, machine.saved_mva) for machine in equipment.machines] + equipment.other_saved_mva
    return SavedState(pd.DataFrame(voltages, list(equipment.buses), ["vm_pu", "va_deg"]), _powers(supply))


def _powers(powers_mva: list[tuple[int, complex]]) -> pd.DataFrame:
    rows = [(mva.real, mva.imag) for _, mva in powers_mva]
    return pd.DataFrame(rows, [bus for bus, _ in powers_mva], ["p_mw", "q_mvar"], float)


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _unique(names: list[str]) -> tuple[str, ...]:
    """Fit to name plants: "Mill", then "Mill #2"."""
    copies: Counter[str] = Counter()
    unique = []
    for name in names:
        stem = name = _one_line(name) or "Unnamed"
        while copies[name.casefold()]:
            copies[stem.casefold()] += 1
            name = f"{stem} #{copies[stem.casefold()]}"
        copies[name.casefold()] = 1
        unique.append(name)
    return tuple(unique)
