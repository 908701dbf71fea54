"""A CGMES set as the library read it, beside the inventory, with each terminal on its bus."""

import io
import re
import zipfile
from functools import cached_property

import powerio

from dispatch.errors import InputError
from dispatch.grid.cgmes.inventory import Inventory, Item
from dispatch.grid.exchange.library import Row, parsed
from dispatch.limits import MAX_BUSES
from dispatch.reading.text import decode

_WHOLE_SET = "A set needs its EQ, TP and SSH files, and the boundary files that they refer to"


class Model:
    def __init__(self, name: str, files: dict[str, bytes]) -> None:
        self.inventory = Inventory(name)
        self.tables = _tables(name, files, self.inventory)
        self.details: Row = self.tables["detailed_connectivity"]
        if len(self.tables["buses"]) > MAX_BUSES:  # without a TP file, only now are they known
            raise InputError(f"{name} has more buses than the limit of {MAX_BUSES:,}.")
        # CGMES numbers nothing. Going by name keeps the numbers whatever the order of the files.
        rows = sorted(self.tables["buses"], key=lambda row: (row["name"] or "", row["uid"]))
        self.buses = dict(enumerate(rows, 1))
        self.number_of = {row["id"]: number for number, row in self.buses.items()}
        """By the library's own number."""
        self.node_buses = {
            node["component"]["local_id"]: self.number_of[node["calculated_bus"]]
            for node in self.details.get("connectivity_nodes", [])
            if node.get("calculated_bus")
        } | {row["uid"]: number for number, row in self.buses.items()}

    def row(self, item: Item) -> Row:
        """The library's, for an item that it reads."""
        if item.id not in self._rows:
            raise item.fault(f"it cannot be placed in the grid. {_WHOLE_SET}")
        return self._rows[item.id]

    @cached_property
    def _rows(self) -> dict[str, Row]:
        kinds = ("loads", "shunts", "static_var_compensators", "branches", "generators", "transformers_3w")
        return {row["uid"]: row for kind in kinds for row in self.tables.get(kind, [])}

    def terminals(self, item: Item, count: int | None = None) -> list[Item]:
        found = self.inventory.referring("Terminal", "ConductingEquipment", item.id)
        if count not in (None, len(found)):
            raise item.fault(f"it has {len(found)} terminals, and needs {count}")
        return sorted(found, key=lambda terminal: terminal.number("sequenceNumber", 1))

    def bus(self, terminal: Item) -> int | None:
        """Where it is, or would be if it were connected."""
        node = self.inventory.target(terminal, "ConnectivityNode")
        keys = [each.values.get("TopologicalNode") for each in (terminal, node) if each] + [node and node.id]
        return next((self.node_buses[key] for key in keys if key in self.node_buses), None)

    def live_bus(self, item: Item, terminal: Item) -> int | None:
        """None if the item is off, or open at this terminal. The library overlooks the latter in CGMES 3."""
        if self.is_off(item) or terminal.denies("connected"):
            return None
        if (bus := self.bus(terminal)) is None:
            raise item.fault(f"it is connected, but to no node of these files. {_WHOLE_SET}")
        return bus

    def is_off(self, item: Item) -> bool:
        solved = self.inventory.referring("SvStatus", "ConductingEquipment", item.id)
        return (solved[0] if solved else item).denies("inService")

    def base_kv(self, bus: int) -> float:
        return float(self.buses[bus]["base_kv"])

    def solved(self, kind: str, key: str, target: str) -> Item | None:
        """What the SV file says of an object."""
        return next(iter(self.inventory.referring(kind, key, target)), None)


def _tables(name: str, files: dict[str, bytes], inventory: Inventory) -> Row:
    """The library gets the very bytes that were inspected, in a zip with nothing to unpack."""
    buffer, paths = io.BytesIO(), sorted(files)
    with zipfile.ZipFile(buffer, "w") as archive:
        for k, path in enumerate(paths):
            label = path if path == name else f"{path} in {name}"
            content = re.sub(r"\A\s*<\?xml\s[^>]*>", "", decode(files[path], label)).encode()
            inventory.add_file(label, content)
            archive.writestr(f"{k}.xml", content)
    if not any("ConductingEquipment" in terminal.values for terminal in inventory.of_kind("Terminal")):
        raise InputError(f"{name} holds no equipment. {_WHOLE_SET}. Choose them together.")
    try:
        return parsed(buffer.getvalue(), "set.zip", "cgmes")[0]
    except powerio.PowerIOError as error:
        cause = re.sub(r"(?:set\.zip/)?\b(\d+)\.xml", lambda found: _path(paths, found), str(error))
        cause = cause.rpartition("read error: ")[2].replace("`", "'")[:600].rstrip(".")
        advice = "" if "invalid value" in cause else f" {_WHOLE_SET}, each once."
        raise InputError(f"{name}: {cause}.{advice}") from None


def _path(paths: list[str], found: re.Match[str]) -> str:
    return paths[int(found[1])] if int(found[1]) < len(paths) else found[0]
