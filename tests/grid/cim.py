"""A small CGMES set of our own, written from plain values. Its solved state is worked out in ohms and kV."""

import cmath
import math
from collections import defaultdict
from xml.sax.saxutils import escape

from dispatch.reading.archive import write_archive

_NAMESPACES = {2: "http://iec.ch/TC57/2013/CIM-schema-cim16#", 3: "http://iec.ch/TC57/CIM100#"}
_PROFILES = {
    "EQ": ("EquipmentCore/3/1", "CoreEquipment-EU/3.0"),
    "TP": ("Topology/4/1", "Topology-EU/3.0"),
    "SSH": ("SteadyStateHypothesis/1/1", "SteadyStateHypothesis-EU/3.0"),
    "SV": ("StateVariables/4/1", "StateVariables-EU/3.0"),
}
NOMINAL_KV = {"Alder": 220, "Birch": 220, "Cedar": 110, "Dørby": 20}
SOLVED_KV = {
    node: cmath.rect(kv, math.radians(deg))
    for node, kv, deg in [("Alder", 226, 0), ("Birch", 222, -2), ("Cedar", 112.5, -4), ("Dørby", 20.2, -4.5)]
}


class Cim:
    def __init__(self, version=2):
        self.version, self.objects = version, defaultdict(list)

    def add(self, profile, kind, key, owner=None, *, is_new=True, **values):
        """A property is `owner`'s, or of the class before its `__`. "#x" refers, and "@x" is an enum."""
        lines = []
        for name, value in values.items():
            tag = "cim:" + (name.replace("__", ".") if "__" in name else f"{owner or kind}.{name}")
            text = str(value).lower() if isinstance(value, bool) else escape(str(value))
            target = {"#": "#_", "@": _NAMESPACES[self.version]}.get(text[0])
            lines.append(
                f'<{tag} rdf:resource="{target}{text[1:]}"/>' if target else f"<{tag}>{text}</{tag}>"
            )
        identity = f'rdf:ID="_{key}"' if is_new else f'rdf:about="#_{key}"'
        self.objects[profile].append("\n  ".join([f"<cim:{kind} {identity}>", *lines]) + f"\n</cim:{kind}>")

    def schedule(self, kind, key, owner=None, **values):
        self.add("SSH", kind, key, owner, is_new=False, **values)

    def equipment(self, kind, name, nodes, owner=None, open_ends=(), **values):
        """Its terminals are NAME-1, NAME-2 and so on."""
        place = {"Equipment__EquipmentContainer": f"#{nodes[0]}-level"}
        self.add("EQ", kind, name, owner, IdentifiedObject__name=name, **place, **values)
        for k, node in enumerate(nodes, 1):
            key = f"{name}-{k}"
            self.add("EQ", "Terminal", key, ConductingEquipment=f"#{name}", ACDCTerminal__sequenceNumber=k)
            self.add("TP", "Terminal", key, is_new=False, TopologicalNode=f"#{node}")
            self.schedule("Terminal", key, "ACDCTerminal", connected=k not in open_ends)

    def node(self, name, kv, **limits):
        self.add("EQ", "BaseVoltage", f"{name}-kv", nominalVoltage=kv)
        values = {"IdentifiedObject__name": name, "BaseVoltage": f"#{name}-kv"}
        self.add("EQ", "VoltageLevel", f"{name}-level", Substation="#station", **values, **limits)
        self.add("TP", "TopologicalNode", name, ConnectivityNodeContainer=f"#{name}-level", **values)

    def load(self, name, node, mva, **options):
        self.equipment("EnergyConsumer", name, [node], **options)
        self.schedule("EnergyConsumer", name, p=mva.real, q=mva.imag)

    def machine(self, name, node, mva, most_mw):
        self.add("EQ", "GeneratingUnit", f"{name}-unit", minOperatingP=5, maxOperatingP=most_mw)
        unit = {"RotatingMachine__GeneratingUnit": f"#{name}-unit"}
        self.equipment("SynchronousMachine", name, [node], minQ=-80, maxQ=120, **unit)
        self.schedule("SynchronousMachine", name, "RotatingMachine", p=-mva.real, q=-mva.imag)

    def transformer(self, name, windings):
        """Each winding is a node, its rated kV and its ohms."""
        self.equipment("PowerTransformer", name, [node for node, _, _ in windings])
        for k, (_, kv, ohm) in enumerate(windings, 1):
            end = {"TransformerEnd__endNumber": k, "TransformerEnd__Terminal": f"#{name}-{k}"}
            end |= {"ratedU": kv, "r": ohm.real, "x": ohm.imag, "g": 0, "b": 0}
            self.add("EQ", "PowerTransformerEnd", f"{name}-end{k}", PowerTransformer=f"#{name}", **end)

    def ratio_tap(self, end, step, percent):
        steps = {"lowStep": -10, "highStep": 10, "neutralStep": 0, "normalStep": 0}
        steps = {f"TapChanger__{key}": value for key, value in steps.items()}
        self.add(
            "EQ",
            "RatioTapChanger",
            f"{end}-tap",
            TransformerEnd=f"#{end}",
            stepVoltageIncrement=percent,
            **steps,
        )
        self.schedule("RatioTapChanger", f"{end}-tap", "TapChanger", step=step)

    def limit(self, kind, terminal, name, value, direction="absoluteValue", **more):
        key, direction = f"{terminal}-{name}", f"@OperationalLimitDirectionKind.{direction}"
        self.add(
            "EQ",
            "OperationalLimitType",
            f"{key}-type",
            IdentifiedObject__name=name,
            direction=direction,
            **more,
        )
        self.add("EQ", "OperationalLimitSet", f"{key}-set", Terminal=f"#{terminal}")
        links = {"OperationalLimitSet": f"#{key}-set", "OperationalLimitType": f"#{key}-type"}
        self.add("EQ", kind, key, "OperationalLimit", **links, **{f"{kind}__value": value})

    def files(self):
        return {f"woods_{profile}.xml": self._file(profile).encode() for profile in self.objects}

    def zipped(self):
        return write_archive(self.files())

    def _file(self, profile):
        home = "http://entsoe.eu/CIM/" if self.version == 2 else "http://iec.ch/TC57/ns/CIM/"
        body = "\n".join(self.objects[profile])
        return f"""<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:cim="{_NAMESPACES[self.version]}" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">
<md:FullModel rdf:about="urn:uuid:woods-{profile}">
  <md:Model.profile>{home}{_PROFILES[profile][self.version - 2]}</md:Model.profile>
</md:FullModel>
{body}
</rdf:RDF>
"""


def woods(version=2):
    """A line, a two-winding transformer tapped at its second end, a three-winding one, and a capacitor."""
    cim, kv = Cim(version), SOLVED_KV
    cim.add("EQ", "Substation", "station", IdentifiedObject__name="Woods")
    for node, nominal_kv in NOMINAL_KV.items():
        cim.node(
            node, nominal_kv, **({"lowVoltageLimit": 209, "highVoltageLimit": 231} if node == "Alder" else {})
        )
        angle_deg = math.degrees(cmath.phase(kv[node]))
        cim.add("SV", "SvVoltage", f"{node}-v", TopologicalNode=f"#{node}", v=abs(kv[node]), angle=angle_deg)
    cim.add("SV", "TopologicalIsland", "island", AngleRefTopologicalNode="#Alder")
    given_mva = defaultdict(complex)

    def flows(node, own_kv, across_kv, ohm, siemens=0):
        given_mva[node] += own_kv * ((own_kv - across_kv) / ohm + siemens * own_kv).conjugate()

    cim.equipment("ACLineSegment", "Long", ["Alder", "Birch"], r=2, x=16, gch=0, bch=2e-4)
    cim.limit("CurrentLimit", "Long-2", "PATL", 1000)
    cim.limit("CurrentLimit", "Long-1", "TATL", 1500, acceptableDuration=600)
    flows("Alder", kv["Alder"], kv["Birch"], 2 + 16j, 1e-4j)
    flows("Birch", kv["Birch"], kv["Alder"], 2 + 16j, 1e-4j)

    # Each winding's voltage is referred to the first's side, by the ratio of their turns.
    cim.transformer("Two", [("Birch", 225, 0.5 + 30j), ("Cedar", 110, 0j)])
    cim.ratio_tap("Two-end2", 3, 1.5)
    cedar_kv = kv["Cedar"] * 225 / (110 * 1.045)
    flows("Birch", kv["Birch"], cedar_kv, 0.5 + 30j)
    flows("Cedar", cedar_kv, kv["Birch"], 0.5 + 30j)

    windings = [("Birch", 220, 0.4 + 25j), ("Cedar", 112, 0.1 + 3j), ("Dørby", 20.5, 0.01 + 0.4j)]
    cim.transformer("Three", windings)
    referred = [(node, kv[node] * 220 / rated, ohm * (220 / rated) ** 2) for node, rated, ohm in windings]
    star_kv = sum(own / ohm for _, own, ohm in referred) / sum(1 / ohm for _, _, ohm in referred)
    for node, own_kv, ohm in referred:
        flows(node, own_kv, star_kv, ohm)

    sections = {"ShuntCompensator__maximumSections": 4, "ShuntCompensator__normalSections": 1}
    cim.equipment("LinearShuntCompensator", "Bank", ["Cedar"], bPerSection=4e-4, gPerSection=0, **sections)
    cim.schedule("LinearShuntCompensator", "Bank", "ShuntCompensator", sections=2)
    flows("Cedar", kv["Cedar"], kv["Cedar"], 1, 8e-4j)

    cim.machine("Mill", "Alder", given_mva["Alder"], 300)
    cim.machine("Weir", "Birch", 20 + 5j, 60)
    for node in ("Birch", "Cedar", "Dørby"):
        cim.load(f"{node}-town", node, (20 + 5j) * (node == "Birch") - given_mva[node])
    return cim
