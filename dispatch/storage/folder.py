"""The data folder's files, and the room that they may take."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from dispatch.errors import InputError
from dispatch.folders import make_private, studies_folder

ID_LENGTH = 20
MIB = 2**20
_QUOTA_MIB = 5 * 1024


class Kind(StrEnum):
    """A file's name is a hash, and one of these endings."""

    STUDY = "zip"
    SHARED = "file"
    """A grid, records or a profile, which every study that has it refers to."""
    SCHEDULE = "schedule"
    CASE = "case"


_NAME = re.compile(rf"(?:[0-9a-f]{{{ID_LENGTH}}}|[0-9a-f]{{64}})\.({'|'.join(Kind)})")


@dataclass(frozen=True)
class Stored:
    path: Path
    kind: Kind
    size_bytes: int
    used_at: float


def path_of(name: str, kind: Kind) -> Path:
    return studies_folder() / f"{name}.{kind}"


def is_id(text: str) -> bool:
    return re.fullmatch(f"[0-9a-f]{{{ID_LENGTH}}}", text) is not None


def contents() -> Iterator[Stored]:
    """Ours alone: the folder may hold other things."""
    with contextlib.suppress(FileNotFoundError), os.scandir(studies_folder()) as entries:
        for entry in entries:
            if (name := _NAME.fullmatch(entry.name)) and entry.is_file():
                with contextlib.suppress(FileNotFoundError):
                    status = entry.stat()
                    yield Stored(Path(entry.path), Kind(name[1]), status.st_size, status.st_mtime)


def quota_bytes() -> int:
    text = os.environ.get("DISPATCH_QUOTA_MIB") or str(_QUOTA_MIB)
    if not re.fullmatch("[0-9]{1,12}", text):
        raise InputError(f"DISPATCH_QUOTA_MIB must be a whole number of MiB, not {text!r}.")
    return int(text) * MIB


def keep(what: str, files: Mapping[Path, bytes], within_quota: bool = True) -> None:
    """Write, in order, those of the files that are not there yet. `what` names them in a refusal."""
    with _storing(what):
        new = {path: content for path, content in files.items() if not _holds(path, content)}
        if new and within_quota:
            _check_room(what, sum(map(len, new.values())))
        for path, content in files.items():
            if path in new:
                with _written_aside(path, content) as aside:
                    aside.replace(path)
            else:
                mark_used(path)


def claim(what: str, path: Path, content: bytes) -> bool:
    """Write a file unless its name is taken. Of several processes that try at once, exactly one succeeds."""
    with _storing(what), _written_aside(path, content) as aside:
        try:
            os.link(aside, path)
        except FileExistsError:
            return False
        except OSError:  # a file system without hard links
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                return False
            aside.replace(path)
    return True


def mark_used(path: Path) -> None:
    """Pruning goes by this date."""
    with contextlib.suppress(OSError):
        os.utime(path)


def size_in_words(size_bytes: int) -> str:
    return f"{size_bytes / MIB:,.1f} MiB" if size_bytes >= MIB / 10 else f"{size_bytes / 1024:.1f} KiB"


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _check_room(what: str, needed_bytes: int) -> None:
    used_bytes = sum(stored.size_bytes for stored in contents())
    if used_bytes + needed_bytes > quota_bytes():
        raise InputError(
            f"{what} was not stored: it needs {size_in_words(needed_bytes)}, and the server has used "
            f"{size_in_words(used_bytes)} of its quota of {quota_bytes() // MIB:,} MiB. Nothing was deleted. "
            "Whoever runs the server can make room with `dispatch prune`, or raise DISPATCH_QUOTA_MIB."
        )


@contextlib.contextmanager
def _storing(what: str) -> Iterator[None]:
    try:
        make_private(studies_folder())
        yield
    except OSError as error:
        raise InputError(f"{what} could not be stored on the server: {error.strerror or error}.") from None


@contextlib.contextmanager
def _written_aside(path: Path, content: bytes) -> Iterator[Path]:
    """A whole file beside `path`, so that no reader ever sees a part of it."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)
