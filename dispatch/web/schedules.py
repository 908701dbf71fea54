"""Operators' own schedules, and their files for a day, kept beside the studies under a hash of their content.

The address holds only the id, since a large fleet's names and outputs would not fit into a link.
"""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from dispatch.analysis.progress import Progress
from dispatch.analysis.request import Upload, day_case
from dispatch.errors import InputError
from dispatch.reading.numbers import quoted
from dispatch.storage.folder import ID_LENGTH, Kind, is_id, keep, mark_used, path_of
from dispatch.study.model import Study
from dispatch.study.plant_table.schedule import read_schedule
from dispatch.web import studies


@dataclass(frozen=True)
class StoredSchedule:
    origin: str
    p_mw: dict[str, float]
    """By name, so that it outlives an edit to its study."""


def add(study_id: str, name: str, content: bytes, progress: Progress) -> str:
    """Read a file or pasted text, store it and return its id. It runs in a worker."""
    study = studies.load(study_id)
    read = read_schedule(study, name, content)
    return store(study, read.origin, read.p_mw, within_quota=True)


def store(study: Study, origin: str, p_mw: Sequence[float], within_quota: bool = False) -> str:
    """The quota is for what users bring. A view that links to its own dispatch must open on a full server."""
    by_name = {plant.name: mw for plant, mw in zip(study.plants, p_mw, strict=True)}
    stored = json.dumps(asdict(StoredSchedule(origin, by_name))).encode()
    keep("The schedule", {path_of(_id_of(stored), Kind.SCHEDULE): stored}, within_quota)
    return _id_of(stored)


def load(schedule_id: str) -> StoredSchedule:
    stored = _read(
        schedule_id, "p_mw", f"This server has no schedule {quoted(schedule_id)}. Upload or paste it again."
    )
    return StoredSchedule(**stored)


def add_upload(study_id: str, date: str, argument: str, upload: Upload, progress: Progress) -> str:
    """Check a file for a day as this argument of the question, store it and return its id.

    It runs in a worker.
    """
    day_case(studies.load(study_id), **{"date": date or None, argument: upload})  # type: ignore[arg-type]
    stored = json.dumps({"name": upload.name, "content": base64.b64encode(upload.content).decode()}).encode()
    keep("The file", {path_of(_id_of(stored), Kind.SCHEDULE): stored})
    return _id_of(stored)


def load_upload(upload_id: str) -> Upload:
    stored = _read(upload_id, "content", f"This server has no file {quoted(upload_id)}. Upload it again.")
    return Upload(stored["name"], base64.b64decode(stored["content"]))


def _read(stored_id: str, key: str, if_missing: str) -> dict[str, Any]:
    """`key` tells the two kinds apart."""
    path = path_of(stored_id, Kind.SCHEDULE)
    is_there = is_id(stored_id) and path.is_file()
    if (
        not is_there
        or _id_of(content := path.read_bytes()) != stored_id
        or key not in (stored := json.loads(content))
    ):
        raise InputError(if_missing)
    mark_used(path)
    return stored


def _id_of(stored: bytes) -> str:
    return hashlib.sha256(stored).hexdigest()[:ID_LENGTH]
