"""What a CGMES set attaches to one bus: loads, machines, shunts and equivalents. Its signs are a load's."""

import math
from collections.abc import Callable

from dispatch.grid.cgmes.inventory import Item
from dispatch.grid.cgmes.model import Model
from dispatch.grid.exchange.equipment import Equipment, Machine

_POWER_KEYS = {"EnergySource": ("activePower", "reactivePower")}
_NOT_SCHEDULED = (
    "No SSH file gives these a power, so the solved one in SV stands in. Demand that follows voltage then "
    "differs from its schedule. Add the SSH file, which also says what is switched in"
)


def add_injections(model: Model, equipment: Equipment) -> None:
    for item in model.inventory.of_kind(*ADDERS):
        if bus := model.live_bus(item, model.terminals(item, 1)[0]):
            ADDERS[item.kind](model, item, bus, equipment)
        else:
            equipment.leave_out(item.kind, item.name)
    for item in model.inventory.of_kind("SvInjection"):
        bus = model.node_buses.get(item.values.get("TopologicalNode", ""))
        if bus and (left_mva := item.pair("pInjection", "qInjection")):
            equipment.other_saved_mva.append((bus, left_mva))
            what = "The solved state needs an injection that is no equipment's, and is left out here, at"
            equipment.remark(what, "bus", f"{equipment.label(bus)} with {abs(left_mva):.3g} MVA")


def _drawn_mva(model: Model, item: Item, equipment: Equipment) -> tuple[complex, complex]:
    """As scheduled, and as solved. Each stands in for the other."""
    keys = _POWER_KEYS.get(item.kind, ("p", "q"))
    flow = model.solved("SvPowerFlow", "Terminal", model.terminals(item)[0].id)
    if keys[0] not in item.values and not flow:
        raise item.fault("it has no power. Add the SSH file")
    solved_mva = flow.pair("p", "q") if flow else item.pair(*keys)
    if keys[0] in item.values:
        return item.pair(*keys), solved_mva
    equipment.remark(_NOT_SCHEDULED, item.kind, item.name)
    return solved_mva, solved_mva


def _add_load(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    scheduled_mva, solved_mva = _drawn_mva(model, item, equipment)
    equipment.loads_mva.append((bus, scheduled_mva))
    if set(model.row(item)["voltage_model"] or ()) - {"kind"}:
        equipment.other_saved_mva.append((bus, scheduled_mva - solved_mva))
        equipment.remark(
            "Taken at constant power, though the file has them follow voltage", "load", item.name
        )


def _add_fixed(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    equipment.fixed_mva.append((bus, -_drawn_mva(model, item, equipment)[0]))
    equipment.remark(
        "Fixed at their saved power, with no cost, emissions or load scale", item.kind, item.name
    )


def _add_equivalent(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    """One that holds its voltage is a generator."""
    is_generator = "regulationStatus" in item.values and not item.denies("regulationStatus")
    (_add_machine if is_generator else _add_fixed)(model, item, bus, equipment)


def _add_machine(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    scheduled_mva, solved_mva = _drawn_mva(model, item, equipment)
    p_limits_mw = _p_limits_mw(model, item, equipment)
    if p_limits_mw is None:
        p_limits_mw = (0 - scheduled_mva.real,) * 2
        equipment.remark("Held at their saved output, having no P limits", "generator", item.name)
    q_limits_mvar = item.number("minQ", -math.inf), item.number("maxQ", math.inf)
    if "InitialReactiveCapabilityCurve" in item.values:
        q_limits_mvar = model.row(item)["qmin"], model.row(item)["qmax"]
        equipment.remark("Q limits are the capability curve's at the saved output", "generator", item.name)
    elif math.inf in map(abs, q_limits_mvar):
        equipment.remark("A missing Q limit is taken as none", "generator", item.name)
    equipment.machines.append(Machine(item.name, bus, p_limits_mw, q_limits_mvar, -solved_mva))


def _p_limits_mw(model: Model, item: Item, equipment: Equipment) -> tuple[float, float] | None:
    unit = model.inventory.target(item, "GeneratingUnit")
    holder, keys = (unit, ("minOperatingP", "maxOperatingP")) if unit else (item, ("minP", "maxP"))
    if keys[1] not in holder.values or item.values.get("operatingMode", "").endswith(("motor", "condenser")):
        return None
    machines = model.inventory.referring(item.kind, "GeneratingUnit", unit.id) if unit else [item]
    if len(machines) > 1:  # the library gives each of them the whole
        equipment.remark("Its machines share its P limits equally", "generating unit", holder.name)
    return holder.number(keys[0]) / len(machines), holder.number(keys[1]) / len(machines)


def _add_shunt(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    """At the solved number of sections, where the library has the scheduled one."""
    row, solved = model.row(item), model.solved("SvShuntCompensatorSections", "ShuntCompensator", item.id)
    shunt_mva = complex(row["g"], row["b"])
    if solved and (sections := solved.number("sections")) != row["section_count"]:
        points = model.inventory.referring("NonlinearShuntCompensatorPoint", item.kind, item.id)
        siemens = sections * item.pair("gPerSection", "bPerSection")
        siemens += sum(point.pair("g", "b") for point in points if point.number("sectionNumber") <= sections)
        shunt_mva = siemens * model.base_kv(bus) ** 2
    equipment.shunts_mva.append((bus, shunt_mva))


def _add_equivalent_shunt(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    equipment.shunts_mva.append((bus, item.pair("g", "b") * model.base_kv(bus) ** 2))


def _add_compensator(model: Model, item: Item, bus: int, equipment: Equipment) -> None:
    row, squared_kv = model.row(item), model.base_kv(bus) ** 2
    flow = model.solved("SvPowerFlow", "Terminal", model.terminals(item)[0].id)
    low, high = sorted(squared_kv * row[key] for key in ("b_min_siemens", "b_max_siemens"))
    equipment.add_compensator(item.name, bus, (low, high), -flow.number("q") if flow else math.nan)


ADDERS: dict[str, Callable[[Model, Item, int, Equipment], None]] = {
    **dict.fromkeys(("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply"), _add_load),
    **dict.fromkeys(("AsynchronousMachine", "EnergySource", "PowerElectronicsConnection"), _add_fixed),
    **dict.fromkeys(("SynchronousMachine", "ExternalNetworkInjection"), _add_machine),
    **dict.fromkeys(("LinearShuntCompensator", "NonlinearShuntCompensator"), _add_shunt),
    "EquivalentInjection": _add_equivalent,
    "EquivalentShunt": _add_equivalent_shunt,
    "StaticVarCompensator": _add_compensator,
}
