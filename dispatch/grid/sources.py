"""A grid is one file: those of a CGMES set, in a folder or chosen together, become one zip on the way in."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PureWindowsPath

from dispatch.errors import InputError
from dispatch.grid.cgmes.files import MEMBER_SUFFIXES, check_set_size
from dispatch.reading.archive import write_archive
from dispatch.reading.file_kinds import folder_kind
from dispatch.reading.text import read_bytes

FILE_FORMATS = "PSS/E .raw, CGMES, MATPOWER .m or .mat, or pandapower .json"
GridSource = str | Path | Sequence[str | Path]
"""A file, a folder, or several files."""


def paths_of(source: GridSource) -> list[str]:
    return [str(path) for path in ([source] if isinstance(source, str | os.PathLike) else source)]


def grid_file(source: GridSource) -> tuple[str, bytes]:
    """The path, or a name for the set, and the content."""
    for path in paths_of(source):
        if not files_in(Path(path)):
            refuse_other_network(path, names_in(Path(path)))
    return as_one_file(paths_of(source), read_bytes, lambda path: files_in(Path(path)))


def as_one_file(
    paths: Sequence[str], read: Callable[[str], bytes], inside: Callable[[str], list[str]] = lambda _: []
) -> tuple[str, bytes]:
    """`inside` gives the CGMES files in a folder, by their paths from there, and none for a file."""
    if not paths:
        raise InputError("Name a grid: one file, or the files of one CGMES set.")
    members = [each for path in paths for each in [f"{path}/{name}" for name in inside(path)] or [path]]
    if members == [paths[0]]:
        return paths[0], read(paths[0])
    refuse_other_network("This set of files", members)
    name, size_bytes = f"{set_name(paths)}.zip", 0
    files: dict[str, bytes] = {}
    for path in members:
        if not path.lower().endswith(MEMBER_SUFFIXES):
            raise InputError(f"{path} is not a CGMES file (.xml or .zip). Any other grid is one file alone.")
        file_name, content = PureWindowsPath(path).name, read(path)
        check_set_size(name, size_bytes := size_bytes + len(content), len(members))
        if files.setdefault(file_name, content) != content:
            raise InputError(f"{name}: two different files are called {file_name}. Rename one.")
    return name, write_archive(files)


def set_name(paths: Sequence[str]) -> str:
    """A folder's own, or what the files' names start with."""
    if len(paths) == 1:
        return PureWindowsPath(paths[0]).name.strip(".") or "CGMES"
    shared = os.path.commonprefix([PureWindowsPath(path).stem for path in paths])  # noqa: RUF071
    return shared.rstrip("_-. ") if len(shared) > 2 else "CGMES"


def refuse_other_network(name: str, paths: Iterable[str]) -> None:
    """Say what a folder, a zip or a choice of files is, if it holds a network as CSV tables."""
    kind = folder_kind(path for path in paths if path.lower().endswith(".csv"))
    if kind:
        raise kind.instead_of(name, f"a study or a grid ({FILE_FORMATS})")


def files_in(folder: Path) -> list[str]:
    """Its own CGMES files, not those of its folders."""
    return members_among(names_in(folder))


def names_in(folder: Path) -> list[str]:
    """Nothing, unless it is a folder that can be read."""
    try:
        return [file.name for file in folder.iterdir()]
    except (OSError, ValueError):
        return []


def members_among(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name.lower().endswith(MEMBER_SUFFIXES) and name[0] != ".")
