"""Small PSS/E RAW files of our own."""

from dispatch.grid.load import read_grid

_SECTIONS = [
    *("system", "bus", "load", "shunt", "generator", "branch", "switch", "transformer", "area"),
    *("two_terminal", "vsc", "correction", "multi_terminal", "multi_section", "zone", "transfer", "owner"),
    *("facts", "switched_shunt", "gne", "induction", "substation"),
]
BUSES = """\
1,'NORTH, A/B',220,3,1,1,1,1,0,1.08,0.93
2,'Südhafen',220,2,1,1,1,1,0,1.1,0.9
3,'WORKS',110,1,1,1,1,1,0,1.1,0.9"""


def generator(version, bus, unit, status=1, more=""):
    node, baseload = ("0,", ",0") if version == 35 else ("", "")
    return f"{bus},'{unit}',0,0,90,-70,1,0,{node}100,0,1,0,0,1,{status},100,200,10{baseload}{more}"


def line(version, start, end, r_x_b="0,0.05,0", status=1, shunts="0,0,0,0"):
    ratings = "'',150" + ",0" * 11 if version >= 34 else "150,160,170"
    return f"{start},{end},'1',{r_x_b},{ratings},{shunts},{status},1,0"


def raw_text(version=33, **sections):
    """Three buses in a row without losses, 100 MW of demand and two generators, but for `sections`."""
    sections = {
        "bus": BUSES if version > 32 else BUSES.replace(",1.08,0.93", "").replace(",1.1,0.9", ""),
        "load": "3,'1',1,1,1,100,20,0,0,0,0,1,1",
        "generator": f"{generator(version, 1, '1')}\n{generator(version, 2, 'B')}",
        "branch": f"{line(version, 1, 2)}\n{line(version, 2, 3)}",
    } | sections
    names = [name for name in _SECTIONS if version >= 34 or name not in ("system", "switch", "substation")]
    body = [part for name in names for part in (sections.get(name), "0") if part]
    return "\n".join([f"0, 100.0, {version}, 0, 1, 50.0 / made up", "A title", "", *body, "Q", ""])


def raw_grid(version=33, **sections):
    return read_grid("ours.raw", raw_text(version, **sections).encode())


def three_windings(status=1):
    """Its star has reactances of 0.1, 0.2 and 0.3 pu."""
    record = f"1,2,3,'T',1,1,1,0.003,-0.004,2,'',{status}\n0,0.3,100,0,0.5,100,0,0.4,100,1,0"
    return f"{record}\n1.05,0,0,300\n1,0,0,200\n0.95,0,-30,100"


def two_terminal(setting="1,10,200", end="0"):
    """Ideal bridges, whose DC voltage at no load is 4 · 1.35 · 110 = 594 kV."""
    return (
        f"'POLE',{setting},500,0,0,0,'I',0,20,1\n"
        f"1,4,40,5,0,0,220,0.5,1,1.5,0.5,0.01,0,0,0,'1',0\n"
        f"3,4,40,15,0,0,110,1,1,1.5,0.5,0.01,0,0,0,'1',{end}"
    )
