"""A PSS/E RAW file as a grid: what its power flow would use is kept, or refused by name."""

import math
from dataclasses import replace

from dispatch.errors import InputError
from dispatch.grid.exchange.equipment import Bus, Equipment, Machine
from dispatch.grid.exchange.library import Row
from dispatch.grid.exchange.to_grid import grid_from_equipment
from dispatch.grid.model import Grid
from dispatch.grid.psse.branches import add_branches
from dispatch.grid.psse.dc_lines import add_dc_lines
from dispatch.grid.psse.sections import Line, RawFile, Section, read_sections
from dispatch.grid.psse.substations import check_substations
from dispatch.grid.psse.tables import read_tables
from dispatch.reading.numbers import quoted

_POWER_FACTOR_RANGE, _POWER_FACTOR_FIXED, _INFEED = 2, 3, 4
_CHANGE_CASE = "is marked as a change case (IC = 1), which only adds to a case that PSS/E has open"
_WHOLE_CASE = "Apply it there, and save the whole case as a .raw file."


def read_raw(name: str, text: str) -> Grid:
    raw = read_sections(name, text)
    if not raw.is_change_case:
        return _grid(raw)
    try:
        grid = _grid(raw)
    except InputError as error:
        raise InputError(f"{name} {_CHANGE_CASE}. {_WHOLE_CASE} On its own it fails: {error}") from None
    warning = f"Warning: the file {_CHANGE_CASE}. It is read as the whole grid. If it is not: {_WHOLE_CASE}"
    return replace(grid, notes=(warning, *grid.notes))


def _grid(raw: RawFile) -> Grid:
    tables = read_tables(raw)
    equipment = _buses(raw, tables)
    _refuse_induction_machines(raw, equipment)
    _add_loads(raw, tables, equipment)
    _add_shunts(tables, equipment)
    _add_generators(raw, tables, equipment)
    _add_compensators(raw, equipment)
    add_branches(raw, tables, equipment)
    add_dc_lines(raw, equipment)
    check_substations(raw, equipment)
    _remark_on_areas(raw, equipment)
    return grid_from_equipment(raw.name, equipment)


def _buses(raw: RawFile, tables: Row) -> Equipment:
    equipment = Equipment(tables["base_mva"], {row["id"]: _bus(row) for row in tables["buses"]})
    for row in tables["buses"]:
        if row["kind"] == "ISOLATED":
            equipment.leave_out("bus", equipment.label(row["id"]))
            del equipment.buses[row["id"]]
    for line in raw.first_lines(Section.BUS):
        if (number := int(line.value(0))) not in equipment.buses:
            continue
        if raw.version < 33 or not line.word(10):
            equipment.assume_voltage_limits(number)
        if raw.version >= 33:
            bus = equipment.buses[number]
            emergency_pu = line.value(12, bus.vm_limits_pu[0]), line.value(11, bus.vm_limits_pu[1])
            equipment.buses[number] = replace(bus, emergency_vm_limits_pu=emergency_pu)
    return equipment


def _bus(row: Row) -> Bus:
    limits_pu = row["vmin"], row["vmax"]
    return Bus(row["name"] or "", row["base_kv"], limits_pu, row["vm"], row["va"], row["kind"] == "REF")


def _refuse_induction_machines(raw: RawFile, equipment: Equipment) -> None:
    for line in raw.first_lines(Section.INDUCTION):
        bus = int(line.value(0))
        which = f"{quoted(line.word(1, '1'))} at bus {equipment.label(bus)}"
        if line.value(2, 1) and bus in equipment.buses:
            raise line.fault(f"induction machine {which}: these are not modelled. Make it a load")
        equipment.leave_out("induction machine", which)


def _runs(row: Row, noun: str, which: str, equipment: Equipment) -> bool:
    if not (runs := row["in_service"] and row["bus"] in equipment.buses):
        equipment.leave_out(noun, which)
    return bool(runs)


def _add_loads(raw: RawFile, tables: Row, equipment: Equipment) -> None:
    for line, row in zip(raw.first_lines(Section.LOAD), tables["loads"], strict=True):
        bus, which = row["bus"], f"{quoted(line.word(1, '1'))} at bus {equipment.label(row['bus'])}"
        if not _runs(row, "load", which, equipment):
            continue
        current_mva = complex(line.value(7), line.value(8))
        equipment.loads_mva.append((bus, complex(line.value(5), line.value(6)) + current_mva))
        if current_mva:
            equipment.other_saved_mva.append((bus, current_mva * (1 - equipment.buses[bus].vm_pu)))
            what = "The part of constant current is taken as constant power, at nominal voltage"
            equipment.remark(what, "load", which)
        if line.value(12, 1) == 0:
            equipment.remark("Marked as not scalable, but scaled with all demand", "load", which)
        if admittance_mva := complex(line.value(9), line.value(10)):
            equipment.shunts_mva.append((bus, admittance_mva))
            equipment.remark("The part of constant admittance is a shunt, and does not scale", "load", which)
        if raw.version >= 34 and line.value(16) and (own_mva := complex(line.value(14), line.value(15))):
            equipment.fixed_mva.append((bus, own_mva))
            equipment.remark("Distributed generation is fixed, with no cost or emissions", "load", which)


def _add_shunts(tables: Row, equipment: Equipment) -> None:
    for row in tables["shunts"]:
        if _runs(row, "shunt", f"at bus {equipment.label(row['bus'])}", equipment):
            equipment.shunts_mva.append((row["bus"], complex(row["g"], row["b"])))


def _add_generators(raw: RawFile, tables: Row, equipment: Equipment) -> None:
    load_buses = {line.value(0) for line in raw.first_lines(Section.BUS) if line.value(3, 1) == 1}
    for line, row in zip(raw.first_lines(Section.GENERATOR), tables["generators"], strict=True):
        bus = equipment.buses.get(row["bus"])
        place = bus.name if bus and bus.name.strip("0123456789") else f"Bus {row['bus']}"
        name = f"{place} G{line.word(1, '1').removeprefix('G')}"
        if not _runs(row, "generator", name, equipment):
            continue
        if row["bus"] in load_buses:
            equipment.remark("In service, though at a load bus (type 1)", "generator", name)
        q_limits_mvar = row["qmin"], row["qmax"]
        mode_at = 28 if raw.version >= 35 else 26
        if (mode := line.value(mode_at)) == _INFEED:
            q_limits_mvar = row["qg"], row["qg"]
            equipment.remark("Q is held as saved, as for any infeed machine (WMOD 4)", "generator", name)
        elif mode in (_POWER_FACTOR_RANGE, _POWER_FACTOR_FIXED):
            q_limits_mvar = _power_factor_limits_mvar(line, mode_at, row["pg"])
            equipment.remark("Q limits follow from the power factor at the saved output", "generator", name)
        p_limits_mw, saved_mva = (row["pmin"], row["pmax"]), complex(row["pg"], row["qg"])
        equipment.machines.append(Machine(name, row["bus"], p_limits_mw, q_limits_mvar, saved_mva))


def _power_factor_limits_mvar(line: Line, mode_at: int, p_mw: float) -> tuple[float, float]:
    """A wind or solar machine may have a power factor in place of QT and QB."""
    if not 0 < abs(factor := line.value(mode_at + 1, 1)) <= 1:
        raise line.fault(f"WPF, {factor:g}, is not a power factor")
    q_mvar = p_mw * math.tan(math.acos(factor))
    is_fixed = line.value(mode_at) == _POWER_FACTOR_FIXED
    return (q_mvar, q_mvar) if is_fixed else (-abs(q_mvar), abs(q_mvar))


def _add_compensators(raw: RawFile, equipment: Equipment) -> None:
    """A FACTS device without a series part is a STATCOM. Its solved output is not saved."""
    for line in raw.first_lines(Section.FACTS):
        name, bus = line.word(0), int(line.value(1))
        if not line.value(3, 1) or bus not in equipment.buses:
            equipment.leave_out("FACTS device", name)
        elif line.value(2):
            raise line.fault(f"FACTS device {quoted(name)}: those in series with a line are not modelled")
        else:
            most_mvar = line.value(7, 9999)
            equipment.add_compensator(name, bus, (-most_mvar, most_mvar), math.nan)


def _remark_on_areas(raw: RawFile, equipment: Equipment) -> None:
    for line in raw.first_lines(Section.AREA):
        if line.value(2):
            equipment.free_interchange(line.word(4, line.word(0)))
