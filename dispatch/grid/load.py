"""Load the built-in grid, a MATPOWER case or a pandapower network."""

from functools import cache
from pathlib import Path, PurePath

from dispatch.errors import InputError
from dispatch.grid.bridge.quiet import quiet_pandapower
from dispatch.grid.model import Grid
from dispatch.reading.text import decode, read_bytes

BUILT_IN = "ieee57"

# The readers are imported where they are used, because importing pandapower takes seconds.


def load_grid(source: str | Path) -> Grid:
    """`source` is "ieee57", or the path of a .m or .json file."""
    if source == BUILT_IN:
        return _built_in()
    _suffix(str(source))
    return read_grid(Path(source).name, read_bytes(source))


def read_grid(name: str, content: bytes) -> Grid:
    """The file name's ending tells the format."""
    suffix, text = _suffix(name), decode(content, name)
    if not text.strip():
        raise InputError(f"{name} is empty.")
    with quiet_pandapower():
        try:
            if suffix == ".m":
                from dispatch.grid.matpower.read import read_matpower

                return read_matpower(name, text)
            from dispatch.grid.pandapower_json.read import read_json_net

            return read_json_net(name, text)
        except ArithmeticError:
            raise InputError(f"{name} has values too large or too small to compute with.") from None


@cache
def _built_in() -> Grid:
    with quiet_pandapower():
        from dispatch.grid.ieee57 import ieee57

        return ieee57()


def _suffix(name: str) -> str:
    suffix = PurePath(name).suffix.lower()
    if suffix in (".p", ".pkl", ".pickle"):
        raise InputError(f"{name}: pickles can run code and are never read. Save it with pandapower.to_json.")
    if suffix not in (".m", ".json"):
        raise InputError(f"{name}: a grid is {BUILT_IN}, a MATPOWER .m file or a pandapower .json file.")
    return suffix
