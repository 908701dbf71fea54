"""The operating limits of a CGMES set. The library drops those whose type lacks ENTSO-E's own label."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from dispatch.grid.cgmes.inventory import Item
from dispatch.grid.cgmes.model import Model
from dispatch.grid.exchange.equipment import ASSUMED_VM_PU, Equipment, Ratings

_SHORTEST_EMERGENCY_S = 900
"""A limit for less time than this is over before plants have moved."""


def ratings_by_terminal(model: Model, equipment: Equipment) -> dict[str, Ratings]:
    """The lowest permanent limit, and the next two temporary ones. A current is taken at nominal voltage."""
    permanent_mva: dict[str, float] = {}
    temporary_mva: dict[str, dict[float, float]] = defaultdict(dict)
    for limit, kind, terminal, bus in _limits(
        model, "CurrentLimit", "ApparentPowerLimit", "ActivePowerLimit"
    ):
        if not (_is_permanent(kind) or _is_emergency(kind)):
            what = "Not used, being neither permanent nor for an emergency of 15 minutes or more"
            duration_s = kind.number("acceptableDuration")
            equipment.remark(
                what, "limit type", f"{kind.name} ({duration_s:g} s)" if duration_s else kind.name
            )
            continue
        mva = _value(limit) * (
            math.sqrt(3) * model.base_kv(bus) / 1000 if limit.kind == "CurrentLimit" else 1
        )
        if _is_permanent(kind):
            permanent_mva[terminal.id] = min(mva, permanent_mva.get(terminal.id, math.inf))
        else:
            by_duration, duration_s = temporary_mva[terminal.id], kind.number("acceptableDuration")
            by_duration[duration_s] = min(mva, by_duration.get(duration_s, math.inf))
        if limit.kind == "ActivePowerLimit":
            equipment.remark("Limits in MW are taken as MVA, at", "bus", equipment.label(bus))
    return {
        key: Ratings(normal_mva, *sorted(mva for mva in temporary_mva[key].values() if mva > normal_mva)[:2])
        for key, normal_mva in permanent_mva.items()
    }


def tightest(ends: list[Ratings]) -> Ratings:
    """Those of a branch. An end without a higher rating keeps its lower one in an emergency."""
    rated = [list(accumulate(ratings, max)) for ratings in ends if ratings.normal_mva]
    return Ratings(*map(min, zip(*rated, strict=True)))


def set_voltage_limits(model: Model, equipment: Equipment) -> None:
    """The tightest of a bus's voltage level and its terminals."""
    limits_kv: dict[tuple[int, str], list[float]] = defaultdict(list)
    for level in model.details.get("voltage_levels", []):
        for side in ("low", "high"):
            for own_number in level.get("buses", []) if level.get(f"{side}_voltage_limit_kv") else ():
                limits_kv[model.number_of[own_number], side].append(level[f"{side}_voltage_limit_kv"])
    for limit, kind, _, number in _limits(model, "VoltageLimit"):
        side = _label(kind).removesuffix("Voltage")
        side = side if side in ("low", "high") else _word(kind, "direction")
        if side not in ("low", "high"):
            equipment.remark("Not used, being neither high nor low", "voltage limit", limit.name)
        limits_kv[number, side].append(_value(limit))
    for number, bus in equipment.buses.items():
        low_kv, high_kv = limits_kv[number, "low"], limits_kv[number, "high"]
        if not (low_kv and high_kv):
            equipment.assume_voltage_limits(number)
        low_pu = max(low_kv) / bus.base_kv if low_kv else ASSUMED_VM_PU[0]
        high_pu = min(high_kv) / bus.base_kv if high_kv else ASSUMED_VM_PU[1]
        equipment.buses[number] = replace(equipment.buses[number], vm_limits_pu=(low_pu, high_pu))


def _limits(model: Model, *kinds: str) -> Iterator[tuple[Item, Item, Item, int]]:
    """Each with its type, and each terminal and bus that it applies to. A value of zero is none."""
    inventory = model.inventory
    for limit in inventory.of_kind(*kinds):
        group, kind = (
            inventory.target(limit, key) for key in ("OperationalLimitSet", "OperationalLimitType")
        )
        if group is None or kind is None:
            raise limit.fault("its limit set or its type is not in these files")
        own, whole = (inventory.target(group, key) for key in ("Terminal", "Equipment"))
        for terminal in [own] if own else model.terminals(whole) if whole else []:
            if _value(limit) > 0 and (bus := model.bus(terminal)):
                yield limit, kind, terminal, bus


def _value(limit: Item) -> float:
    return limit.number("value", limit.number("normalValue"))


def _is_permanent(kind: Item) -> bool:
    if label := _label(kind):
        return label == "patl"
    if "isInfiniteDuration" in kind.values:
        return not kind.denies("isInfiniteDuration")
    return kind.name.upper() == "PATL" or not (
        kind.number("acceptableDuration") or "TATL" in kind.name.upper()
    )


def _is_emergency(kind: Item) -> bool:
    """Not so the currents at which protection trips or warns."""
    lasts = kind.number("acceptableDuration") >= _SHORTEST_EMERGENCY_S
    return lasts and _label(kind) in ("tatl", "")


def _label(kind: Item) -> str:
    """ENTSO-E's, such as "patl" or "highVoltage"."""
    return _word(kind, "limitType") or _word(kind, "kind")


def _word(item: Item, key: str) -> str:
    return item.values.get(key, "").rpartition(".")[2]
