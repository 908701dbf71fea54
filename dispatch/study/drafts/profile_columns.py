"""Keeps a profile's columns with their farms, plants and stores, when an edit renames or removes those."""

from dispatch.errors import InputError
from dispatch.study.assembly.sources import table_in
from dispatch.study.bundle import Bundle
from dispatch.study.file.document import Document
from dispatch.study.profile.columns import Subject, meanings

_TABLES = {Subject.FARM: "farms", Subject.PLANT: "plants", Subject.STORE: "storage"}


def with_columns_kept(before: Bundle, after: Document) -> Document:
    """The user's file is never rewritten: `columns` under [day] records what its headings now stand for."""
    old, new = _names(before.document), _names(after)
    day = after.get("day")
    if old == new or not day:
        return after
    try:
        headings = table_in(before, day["profiles"], day.get("sheet"), day.get("decimal")).columns
    except (InputError, KeyError):
        return after
    renamed = dict(day.get("columns", {}))
    for heading in headings:
        if renamed.get(heading) == "" and meanings(heading, new) and not meanings(heading, old):
            del renamed[heading]
        for column in meanings(heading, old, renamed.get(heading)):
            was, now = old.get(column.subject, []), new.get(column.subject, [])
            if column.name in was and column.name not in now:
                successor = now[was.index(column.name)] if len(now) == len(was) else ""
                renamed[heading] = "" if successor in was else successor
    day = {key: value for key, value in day.items() if key != "columns"}
    renamed = {heading: name for heading, name in renamed.items() if heading != name}
    return after | {"day": day | {"columns": renamed} if renamed else day}


def _names(document: Document) -> dict[Subject, list[str]]:
    return {
        subject: [str(entry.get("name", "")) for entry in document.get(table, [])]
        for subject, table in _TABLES.items()
    }
