"""Load the built-in grid, or a grid file of any format that is read."""

from functools import cache
from pathlib import PurePath

from dispatch.errors import InputError
from dispatch.grid.bridge.quiet import quiet_pandapower
from dispatch.grid.cgmes.files import xml_files
from dispatch.grid.matpower.mat_file import read_mat_file
from dispatch.grid.matpower.script import read_script
from dispatch.grid.model import Grid
from dispatch.grid.sources import FILE_FORMATS, GridSource, grid_file, paths_of
from dispatch.reading.file_kinds import FileKind, file_kind
from dispatch.reading.text import decode

BUILT_IN = "ieee57"
FORMATS = (
    f"{BUILT_IN}, a PSS/E .raw file, a CGMES set (a .zip, a folder or its .xml files), "
    "a MATPOWER .m or .mat file or a pandapower .json file"
)

# The readers are imported where they are used, because importing pandapower takes seconds.


def load_grid(source: GridSource) -> Grid:
    if paths_of(source) == [BUILT_IN]:
        return _built_in()
    path, content = grid_file(source)
    return read_grid(PurePath(path).name, content)


def read_grid(name: str, content: bytes) -> Grid:
    """The file name's ending tells the format."""
    suffix = PurePath(name).suffix.lower()
    if suffix in (".p", ".pkl", ".pickle"):
        raise InputError(f"{name}: pickles can run code and are never read. Save it with pandapower.to_json.")
    if suffix in (".sav", ".rawx"):
        raise InputError(f"{name}: PSS/E's {suffix} files are not read. Save the case as a .raw file.")
    if suffix not in _READERS:
        _refuse_other_kind(name, content)
        raise InputError(f"{name}: a grid is {FORMATS}.")
    if not content:
        raise InputError(f"{name} is empty.")
    with quiet_pandapower():
        try:
            return _READERS[suffix](name, content)
        except ArithmeticError:
            raise InputError(f"{name} has values too large or too small to compute with.") from None
        except InputError:
            _refuse_other_kind(name, content)
            raise


def _refuse_other_kind(name: str, content: bytes) -> None:
    """Say what a file is, if it is not what its name or its place says."""
    if (kind := file_kind(name, content)) is None:
        return
    if kind not in _ENDINGS:
        raise kind.instead_of(name, f"a grid ({FILE_FORMATS})")
    if not name.lower().endswith(_ENDINGS[kind]):
        raise InputError(f"{name} is {kind.value[0]}, so its name must end in {' or '.join(_ENDINGS[kind])}.")


def _matpower(name: str, content: bytes) -> Grid:
    is_binary = name.lower().endswith(".mat")
    file = read_mat_file(name, content) if is_binary else read_script(name, _text(name, content))
    from dispatch.grid.matpower.read import read_matpower

    return read_matpower(file)


def _pandapower(name: str, content: bytes) -> Grid:
    from dispatch.grid.pandapower_json.read import read_json_net

    return read_json_net(name, _text(name, content))


def _psse(name: str, content: bytes) -> Grid:
    from dispatch.grid.psse.read import read_raw

    return read_raw(name, _text(name, content))


def _cgmes(name: str, content: bytes) -> Grid:
    files = xml_files(name, content) if name.lower().endswith(".zip") else {name: content}
    from dispatch.grid.cgmes.read import read_cgmes

    return read_cgmes(name, files)


_ENDINGS = {
    FileKind.MATPOWER: (".m", ".mat"),
    FileKind.PANDAPOWER: (".json",),
    FileKind.PSSE: (".raw",),
    FileKind.CGMES: (".xml", ".zip"),
}
_READERS = {
    ".m": _matpower,
    ".mat": _matpower,
    ".json": _pandapower,
    ".raw": _psse,
    ".zip": _cgmes,
    ".xml": _cgmes,
}


def _text(name: str, content: bytes) -> str:
    if not (text := decode(content, name)) or text.isspace():
        raise InputError(f"{name} is empty.")
    return text


@cache
def _built_in() -> Grid:
    with quiet_pandapower():
        from dispatch.grid.ieee57 import ieee57

        return ieee57()
