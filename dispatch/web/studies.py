"""Studies by id: the one being served, and those that users stored.

An id is a hash of the content. So a link always opens the same numbers, an edit makes a new study,
and two people can never overwrite each other. Nothing here is ever deleted.
"""

import functools
import hashlib
import os
import re
import tempfile
from pathlib import Path

from dispatch.errors import InputError
from dispatch.folders import DATA, make_private, studies_folder
from dispatch.reading.numbers import quoted
from dispatch.reading.text import read_bytes
from dispatch.study import rts_gmlc
from dispatch.study.bundle import Bundle
from dispatch.study.load import built_once
from dispatch.study.model import Study

_ID_LENGTH = 20
_LARGE_BYTES = 2**20
_REFERENCE = re.compile(rb"kept in ([0-9a-f]{64}\.file)")
_RELEASED = DATA / "released"
"""The examples as earlier releases served them, by id, so that links to those still open."""
_served: dict[str, Bundle] = {}
"""Under its id, and under "". It stays in memory, so that serving needs no writable folder."""


def id_of(content: Bundle | Study) -> str:
    return content.digest[:_ID_LENGTH]


def serve_by_default(served: Bundle) -> None:
    _served.update({"": served, id_of(served): served})


def add(new: Bundle) -> str:
    """Store a bundle, whole or not at all, and return its id."""
    study_id = id_of(new)
    try:
        folder = make_private(studies_folder())
        files = {name: _set_aside(content, folder) for name, content in new.files.items()}
        write_atomically(folder / f"{study_id}.zip", Bundle(new.document, files).to_zip())
    except OSError as error:
        raise InputError(f"The study could not be stored on the server: {error.strerror or error}.") from None
    return study_id


def bundle(study_id: str) -> Bundle:
    """An empty id means the study being served. The real-fleet example goes by its name, and its id."""
    if study_id in _served:
        return _served[study_id]
    if study_id == rts_gmlc.NAME:
        return rts_gmlc.rts_gmlc_bundle()
    is_id = re.fullmatch(f"[0-9a-f]{{{_ID_LENGTH}}}", study_id)
    if is_id and (released := _RELEASED / f"{study_id}.toml").is_file():
        return Bundle.from_path(released)
    if not (is_id and (path := studies_folder() / f"{study_id}.zip").is_file()):
        if is_id and study_id == _real_fleet_id():
            return rts_gmlc.rts_gmlc_bundle()
        raise InputError(f"This server has no study {quoted(study_id)}. Upload its bundle in the Study view.")
    try:
        packed = Bundle.from_path(path)
        files = {name: _fetched(content, path.parent) for name, content in packed.files.items()}
        stored = Bundle(packed.document, files)
    except InputError:
        stored = None
    if stored is None or id_of(stored) != study_id:
        raise InputError(f"The stored study {quoted(study_id)} is damaged. Upload its bundle again.")
    return stored


def name_of(study_id: str) -> str:
    """Also of a draft."""
    return str(bundle(study_id).document.get("name", "Unnamed"))


def load(study_id: str) -> Study:
    return _load(study_id or id_of(_served[""]))


@functools.lru_cache(maxsize=8)
def _load(study_id: str) -> Study:
    return built_once(bundle(study_id))


@functools.cache
def _real_fleet_id() -> str | None:
    try:
        return id_of(rts_gmlc.rts_gmlc_bundle())
    except InputError:
        return None


def _set_aside(content: bytes, folder: Path) -> bytes:
    """A large file is kept once, and each edit of its study only refers to it."""
    if len(content) < _LARGE_BYTES and not _REFERENCE.fullmatch(content):
        return content
    path = folder / f"{hashlib.sha256(content).hexdigest()}.file"
    if not (path.is_file() and path.read_bytes() == content):
        write_atomically(path, content)
    return f"kept in {path.name}".encode()


def _fetched(content: bytes, folder: Path) -> bytes:
    reference = _REFERENCE.fullmatch(content)
    return read_bytes(folder / reference[1].decode()) if reference else content


def write_atomically(path: Path, content: bytes) -> None:
    descriptor, name = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
