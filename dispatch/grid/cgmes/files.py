"""The XML files of a CGMES set, out of a zip that may hold further zips."""

from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES
from dispatch.reading.archive import Archive

MEMBER_SUFFIXES = (".xml", ".zip")
_MOST_FILES = 1000
_DEEPEST = 3


def xml_files(name: str, content: bytes) -> dict[str, bytes]:
    """By path. Together they count as one file, and so does all that is unpacked on the way to them."""
    files: dict[str, bytes] = {}
    waiting, unpacked_bytes, count = [(Archive(content, name), "", 1)], 0, 0
    while waiting:
        archive, folder, depth = waiting.pop()
        if holds_study(archive):
            if depth == 1:
                raise InputError(f"{name} is a study's bundle, not a grid. Open it as a study.")
            continue  # saved beside the grid's files
        paths = [path for path in archive.paths if path.lower().endswith(MEMBER_SUFFIXES)]
        unpacked_bytes, count = unpacked_bytes + sum(map(archive.size, paths)), count + len(paths)
        check_set_size(name, unpacked_bytes, count)
        for path in paths:
            if path.lower().endswith(".xml"):
                files[folder + path] = archive.read(path)
            elif depth == _DEEPEST:
                raise InputError(f"{name} holds zips within zips, more than {_DEEPEST} deep.")
            else:
                inner = Archive(archive.read(path), f"{folder}{path} in {name}")
                waiting.append((inner, f"{folder}{path}/", depth + 1))
    if not files:
        raise InputError(f"{name} holds no CGMES files (.xml).")
    # A file may be there twice: zipped, and unpacked beside its zip.
    return {path: content for content, path in {files[path]: path for path in sorted(files)}.items()}


def holds_study(archive: Archive) -> bool:
    return any(path.lower().endswith(".toml") for path in archive.paths)


def holds_grid_alone(archive: Archive) -> bool:
    return not holds_study(archive) and any(path.lower().endswith(MEMBER_SUFFIXES) for path in archive.paths)


def check_set_size(name: str, size_bytes: int, count: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB for a grid."
        )
    if count > _MOST_FILES:
        raise InputError(f"{name} has more files than the limit of {_MOST_FILES:,}.")
