"""A first pass over a set's XML, before the library's.

It refuses document types and sets that are too large. It lists every object, so that none that the library
passes over goes unseen, and keeps the few properties that the library's tables lose.
"""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from xml.parsers import expat

from dispatch.errors import InputError
from dispatch.limits import MAX_BRANCHES, MAX_BUSES, MAX_ROWS
from dispatch.reading.numbers import quoted

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns# "
_COUNTED_AS = {
    "TopologicalNode": "buses",
    "SynchronousMachine": "generators",
    **dict.fromkeys(
        ("ACLineSegment", "SeriesCompensator", "EquivalentBranch", "PowerTransformer"), "branches"
    ),
    "ConnectivityNode": "connectivity nodes",
}
_MOST = {"buses": MAX_BUSES, "generators": MAX_BUSES, "branches": MAX_BRANCHES}
_MOST |= {"connectivity nodes": 20 * MAX_BUSES, "objects": MAX_ROWS}
_UNREAD = re.compile("Diagram|PositionPoint|Location|.*TablePoint|Analog|Discrete")
_DEEPEST = 8


@dataclass(slots=True)
class Item:
    """A CIM object. Properties go without their class: "r" for "ACLineSegment.r"."""

    file: str
    id: str
    kind: str
    values: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.values.get("name") or self.id

    def number(self, key: str, default: float = 0.0) -> float:
        if key not in self.values:
            return default
        try:
            if math.isfinite(value := float(self.values[key])):
                return value
        except ValueError:
            pass
        raise self.fault(f"{key}, {quoted(self.values[key])}, is not a number")

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))

    def denies(self, key: str) -> bool:
        return self.values.get(key, "").lower() in ("false", "0")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.file}, {self.kind} {quoted(self.name)}: {cause}.")


class Inventory:
    def __init__(self, name: str) -> None:
        self.name = name
        self.items: dict[str, Item] = {}
        self._counts: Counter[str] = Counter()
        self._referrers: dict[tuple[str, str], dict[str, list[Item]]] = {}

    def of_kind(self, *kinds: str) -> list[Item]:
        """By name, so that nothing depends on the order of the files."""
        found = (item for item in self.items.values() if item.kind in kinds)
        return sorted(found, key=lambda item: (item.name, item.id))

    def target(self, item: Item, key: str) -> Item | None:
        return self.items.get(item.values.get(key, ""))

    def referring(self, kind: str, key: str, target: str) -> list[Item]:
        if (kind, key) not in self._referrers:
            self._referrers[kind, key] = defaultdict(list)
            for item in self.of_kind(kind):
                self._referrers[kind, key][item.values.get(key, "")].append(item)
        return self._referrers[kind, key].get(target, [])

    def add_file(self, file: str, content: bytes) -> None:
        """`content` is UTF-8. Without a document type, XML has no entity to expand and nothing to fetch."""
        parser = expat.ParserCreate("utf-8", " ")
        depth, key, item = 0, "", Item(file, "", "")
        pieces: list[str] = []

        def fault(cause: str) -> InputError:
            return InputError(f"{file}, line {parser.CurrentLineNumber}: {cause}.")

        def refuse_document_type(*_: object) -> None:
            raise fault("a document type (DOCTYPE) can expand entities or fetch files, and is never read")

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth, key, item
            depth += 1
            if depth == 3:
                key = tag.rpartition(".")[2]
                pieces[:] = [identity(attributes.get(_RDF + "resource", ""))]
            elif depth == 2:
                if (kind := tag.rpartition(" ")[2]) == "DifferenceModel":
                    raise fault("difference models are not read. Export the whole model")
                item = self._item(file, kind, attributes)
            elif depth > _DEEPEST or (depth == 1 and tag != _RDF + "RDF"):
                raise fault("this is not a CGMES file, which is flat RDF/XML")

        def end(_: str) -> None:
            nonlocal depth
            if depth == 3:
                item.values[key] = "".join(pieces).strip()
            pieces.clear()
            depth -= 1

        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = pieces.append
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"{file}, line {error.lineno}: this is not valid XML ({cause}).") from None

    def _item(self, file: str, kind: str, attributes: dict[str, str]) -> Item:
        """One file defines an object, and others add to it, perhaps under a more general class."""
        is_definition = _RDF + "ID" in attributes
        key = identity(attributes.get(_RDF + "ID") or attributes.get(_RDF + "about", ""))
        item = self.items.get(key)
        if item is None:
            self._count("objects")
            item = Item(file, key, "")
            if not _UNREAD.match(kind):
                self.items[key] = item
        if item.kind != kind and (is_definition or item.kind in ("", "Equipment")):
            item.file, item.kind = file, kind
            self._count(_COUNTED_AS.get(kind, ""))
        elif is_definition:
            item.file = file
        return item

    def _count(self, things: str) -> None:
        self._counts[things] += 1
        if things and self._counts[things] > _MOST[things]:
            raise InputError(f"{self.name} has more {things} than the limit of {_MOST[things]:,}.")


def identity(reference: str) -> str:
    """As the library spells it."""
    return reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
