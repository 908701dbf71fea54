"""A CGMES set as a grid: all equipment that has a terminal is kept, listed as out of service, or refused."""

import copy
import math
from dataclasses import replace

from dispatch.grid.cgmes.branches import LINES, SWITCHES, Branches, with_even_shunts
from dispatch.grid.cgmes.injections import ADDERS, add_injections
from dispatch.grid.cgmes.limits import set_voltage_limits
from dispatch.grid.cgmes.model import Model
from dispatch.grid.checks.saved_state import is_stale
from dispatch.grid.exchange.equipment import ASSUMED_VM_PU, Bus, Equipment
from dispatch.grid.exchange.to_grid import grid_from_equipment, islands
from dispatch.grid.model import Grid

_WITHOUT_EFFECT = (
    *("BusbarSection", "Junction", "SurgeArrester", "WaveTrap"),
    *("Ground", "GroundDisconnector", "GroundingImpedance", "PetersenCoil"),
)
"""On a balanced power flow."""
_KNOWN = {*LINES, *SWITCHES, *ADDERS, *_WITHOUT_EFFECT, "PowerTransformer"}
_ONE_SIDED = "Transformers are magnetised at the winding that states it, as the solved state shows."
_NUMBERING = "CGMES has no bus numbers: these count the topological nodes in the order of their names."


def read_cgmes(name: str, files: dict[str, bytes]) -> Grid:
    model = Model(name, files)
    equipment = Equipment(model.tables["base_mva"], {k: _bus(model, k) for k in model.buses})
    _account_for_others(model, equipment)
    set_voltage_limits(model, equipment)
    add_injections(model, equipment)
    Branches(model, equipment).add_all()
    _settle_islands(model, equipment)
    # Tools differ on where a transformer is magnetised. ENTSO-E's own models are solved with pi sections.
    evened = copy.copy(equipment)
    evened.units = [[with_even_shunts(branch) for branch in unit] for unit in equipment.units]
    grid, notes = grid_from_equipment(name, evened), [_NUMBERING]
    if is_stale(grid) and not is_stale(other := grid_from_equipment(name, equipment)):
        grid, notes = other, [_ONE_SIDED, _NUMBERING]
    return replace(grid, notes=(*grid.notes, *notes))


def _account_for_others(model: Model, equipment: Equipment) -> None:
    for terminal in model.inventory.of_kind("Terminal"):
        item = model.inventory.target(terminal, "ConductingEquipment")
        if item is None:
            raise terminal.fault("its equipment is not in these files. Add the EQ file that has it")
        if item.kind in _KNOWN:
            continue
        if not (model.is_off(item) or terminal.denies("connected")):
            what = "DC links in CGMES are" if item.kind.endswith("Converter") else "such equipment is"
            raise item.fault(f"{what} not modelled")
        equipment.leave_out(item.kind, item.name)
    for area in model.inventory.of_kind("ControlArea"):
        if "netInterchange" in area.values:
            equipment.free_interchange(area.name)


def _bus(model: Model, number: int) -> Bus:
    row = model.buses[number]
    bus = Bus(row["name"] or "", row["base_kv"], ASSUMED_VM_PU)
    if solved := model.solved("SvVoltage", "TopologicalNode", row["uid"]):
        return replace(bus, vm_pu=solved.number("v") / bus.base_kv, va_deg=solved.number("angle"))
    return bus


def _settle_islands(model: Model, equipment: Equipment) -> None:
    """An island with a source gets a slack: the solved state's, or its largest machine. Others are dead."""
    references = {
        model.node_buses.get(island.values.get("AngleRefTopologicalNode", ""))
        for island in model.inventory.of_kind("TopologicalIsland")
    }
    most_mw = {
        each.bus: each.p_limits_mw[1] for each in sorted(equipment.machines, key=lambda m: m.p_limits_mw[1])
    }
    used = {bus for bus, mva in equipment.loads_mva + equipment.fixed_mva if mva}
    dead: set[int] = set()
    for island in islands(equipment):
        if most_mw.keys() & island or references.intersection(island):
            slack = max(island, key=lambda bus: (bus in references, most_mw.get(bus, -math.inf)))
            equipment.buses[slack] = replace(equipment.buses[slack], is_slack=True)
        else:
            dead.update(island)
    for bus in sorted(dead & used):
        equipment.remark(
            "Left out with their demand, being cut off from every generator", "bus", equipment.label(bus)
        )
    equipment.loads_mva = [each for each in equipment.loads_mva if each[0] not in dead]
    equipment.fixed_mva = [each for each in equipment.fixed_mva if each[0] not in dead]
