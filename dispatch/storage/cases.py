"""Named cases. A case is a name for a whole address of the page: its study, view, cap and events."""

import datetime as dt
import hashlib
import re
import unicodedata
from pathlib import Path
from urllib.parse import unquote

from pydantic import AwareDatetime, BaseModel, ValidationError

from dispatch.errors import InputError
from dispatch.limits import MAX_CASE_NAME_CHARACTERS, MAX_CASE_QUERY_CHARACTERS, MAX_NAMED_CASES
from dispatch.storage.folder import ID_LENGTH, Kind, claim, contents, keep, path_of

_INVISIBLE = re.compile("[\u200c-\u200f\u061c]")
"""Joiners and marks of direction. Persian, Hebrew and emoji need them, but they tell no two names apart."""


class NamedCase(BaseModel, frozen=True):
    name: str
    query: str
    description: str
    saved_at: AwareDatetime

    @property
    def ids(self) -> set[str]:
        return ids_in(self.query)


class NameTaken(InputError):
    pass


def ids_in(query: str) -> set[str]:
    """Whatever looks like an id, under any key. A pin is an address within the address."""
    return set(re.findall(f"[0-9a-f]{{{ID_LENGTH}}}", unquote(unquote(query))))


def save(name: str, query: str, description: str, replace: bool = False) -> None:
    """Past the quota too, since naming is how people protect a study before pruning."""
    name = _tidy(name)
    visible = _INVISIBLE.sub("", name).strip()
    if not (visible and visible.isprintable() and len(name) <= MAX_CASE_NAME_CHARACTERS):
        raise InputError(f"Give the case a name of 1 to {MAX_CASE_NAME_CHARACTERS} printable characters.")
    if len(query) > MAX_CASE_QUERY_CHARACTERS:
        raise InputError(f"The address is longer than the limit of {MAX_CASE_QUERY_CHARACTERS:,} characters.")
    if not _path(name).exists() and len(files()) >= MAX_NAMED_CASES:
        raise InputError(f"The server has its limit of {MAX_NAMED_CASES:,} cases. Remove one first.")
    case = NamedCase(name=name, query=query, description=description, saved_at=dt.datetime.now(dt.UTC))
    content = case.model_dump_json().encode()
    if replace:
        keep("The case", {_path(name): content}, within_quota=False)
    elif not claim("The case", _path(name), content):
        raise NameTaken(f"There is already a case called “{name}”.")


def remove(name: str) -> None:
    """Only the name goes. Its study stays until it is pruned."""
    try:
        _path(_tidy(name)).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"The case could not be removed: {error.strerror}.") from None


def files() -> list[Path]:
    return [stored.path for stored in contents() if stored.kind is Kind.CASE]


def read(path: Path) -> NamedCase | None:
    """None if it cannot be read."""
    try:
        return NamedCase.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _path(name: str) -> Path:
    digest = hashlib.sha256(_tidy(_INVISIBLE.sub("", name)).casefold().encode(errors="replace")).hexdigest()
    return path_of(digest[:ID_LENGTH], Kind.CASE)
