"""The node-breaker detail of a RAW file is not modelled, so it must not tell another story than the buses."""

from collections import Counter

from scipy.cluster.hierarchy import DisjointSet

from dispatch.grid.exchange.equipment import Equipment
from dispatch.grid.psse.sections import RawFile, Section


def check_substations(raw: RawFile, equipment: Equipment) -> None:
    for first, *lines in raw.records[Section.SUBSTATION]:
        nodes_end, switches_end, _ = (k for k, line in enumerate(lines) if line.is_end)
        terminals = [(int(line.value(0)), line.value(1)) for line in lines[switches_end + 1 : -1]]
        nodes = DisjointSet(node for _, node in terminals)
        for switch in lines[nodes_end + 1 : switches_end]:
            if switch.value(5, 1) == 1:
                nodes.add(switch.value(0))
                nodes.add(switch.value(1))
                nodes.merge(switch.value(0), switch.value(1))
        pieces = Counter((bus, nodes[node]) for bus, node in terminals if bus in equipment.buses)
        # A piece with one terminal is an element switched off, which its own status should say too.
        for bus, count in Counter(bus for (bus, _), size in pieces.items() if size > 1).items():
            if count > 1:
                raise first.fault(
                    f"open switches split bus {equipment.label(bus)}, and substations' switches are not "
                    "modelled. Save the case with a bus for each section"
                )
        for bus, count in Counter(bus for bus, _ in pieces).items():
            if count > 1:
                what = "Substations' open switches are not used, and each element's own status counts, at"
                equipment.remark(what, "bus", equipment.label(bus))
