"""Stored studies. Each is a small zip of its document. Its files are kept once, for all of its edits."""

import hashlib
import re
from pathlib import Path

from dispatch.errors import InputError
from dispatch.reading.numbers import quoted
from dispatch.reading.text import read_bytes
from dispatch.storage.folder import ID_LENGTH, Kind, keep, mark_used, path_of
from dispatch.study.bundle import Bundle
from dispatch.study.model import Study

_SHARED_FROM_BYTES = 1024
_REFERENCE = re.compile(rb"kept in ([0-9a-f]{64})\.file")


def id_of(content: Bundle | Study) -> str:
    return content.digest[:ID_LENGTH]


def add(new: Bundle, within_quota: bool = True) -> str:
    """Store a bundle, whole or not at all, and return its id."""
    study_id, new = id_of(new), new.packed()
    inside, shared = dict(new.files), {}
    for name, content in new.files.items():
        if len(content) >= _SHARED_FROM_BYTES or _REFERENCE.fullmatch(content):
            path = path_of(hashlib.sha256(content).hexdigest(), Kind.SHARED)
            shared[path], inside[name] = content, f"kept in {path.name}".encode()
    keep(
        "The study",
        {**shared, path_of(study_id, Kind.STUDY): Bundle(new.document, inside).to_zip()},
        within_quota,
    )
    return study_id


def read(study_id: str) -> Bundle:
    mark_used(path := path_of(study_id, Kind.STUDY))
    try:
        packed = Bundle.from_path(path)
        shared = {name: read_bytes(file) for name, file in shared_files(packed).items()}
        stored = Bundle(packed.document, {**packed.files, **shared})
    except InputError:
        stored = None
    if stored is None or id_of(stored) != study_id:
        raise InputError(f"The stored study {quoted(study_id)} is damaged. Upload its bundle again.")
    return stored


def shared_files(packed: Bundle) -> dict[str, Path]:
    """Where the files are that a stored zip only refers to."""
    references = {name: _REFERENCE.fullmatch(content) for name, content in packed.files.items()}
    return {name: path_of(found[1].decode(), Kind.SHARED) for name, found in references.items() if found}
