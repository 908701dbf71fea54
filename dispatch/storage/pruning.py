"""Finding and deleting what no named case needs and nobody has used lately."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from dispatch.errors import InputError
from dispatch.storage import cases
from dispatch.storage.bundles import shared_files
from dispatch.storage.folder import Kind, Stored, contents
from dispatch.study.bundle import Bundle


def prune(unused_since: float, delete: bool) -> list[Stored]:
    """What went, or would go. A running server marks what it uses, so it may go on meanwhile."""
    needed_ids = _ids_of_cases()
    gone = [
        stored
        for stored in list(contents())
        if stored.kind in (Kind.STUDY, Kind.SCHEDULE)
        and stored.path.stem not in needed_ids
        and _goes(stored.path, unused_since, delete)
    ]
    left = set(contents()) - set(gone)
    needed_files = _files_of(stored.path for stored in left if stored.kind is Kind.STUDY)
    if needed_files is None:
        return gone
    return gone + [
        stored
        for stored in left
        if stored.kind is Kind.SHARED
        and stored.path not in needed_files
        and _goes(stored.path, unused_since, delete)
    ]


def _ids_of_cases() -> set[str]:
    ids: set[str] = set()
    for path in cases.files():
        if (case := cases.read(path)) is None:
            raise InputError(
                f"The case in {path} cannot be read, so what it needs is not known. "
                "Nothing was deleted. Restore that file or delete it."
            )
        ids |= case.ids
    return ids


def _files_of(studies: Iterable[Path]) -> set[Path] | None:
    """None if a study cannot be read: once restored, it may need any of them."""
    try:
        return {file for path in studies for file in shared_files(Bundle.from_path(path)).values()}
    except InputError:
        return None


def _goes(path: Path, unused_since: float, delete: bool) -> bool:
    with contextlib.suppress(FileNotFoundError):
        if path.stat().st_mtime < unused_since:
            if delete:
                path.unlink()
            return True
    return False
