"""Operators' own schedules, kept beside the studies under a hash of their content.

The address holds only the id, since a large fleet's names and outputs would not fit into a link.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from dispatch.analysis.progress import Progress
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
    path = path_of(schedule_id, Kind.SCHEDULE)
    is_there = is_id(schedule_id) and path.is_file()
    if not is_there or _id_of(stored := path.read_bytes()) != schedule_id:
        raise InputError(f"This server has no schedule {quoted(schedule_id)}. Upload or paste it again.")
    mark_used(path)
    return StoredSchedule(**json.loads(stored))


def _id_of(stored: bytes) -> str:
    return hashlib.sha256(stored).hexdigest()[:ID_LENGTH]
