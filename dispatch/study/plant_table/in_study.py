"""A plant table's place in a study: its plants and its currency go into the document."""

from collections.abc import Callable

from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded
from dispatch.study.file.document import Document
from dispatch.study.file.errors import Location, StudyError, located
from dispatch.study.file.validation import PLANT_COLUMNS_KEY, PLANT_TABLE_KEY
from dispatch.study.plant_table.columns import ANY_OTHER, ColumnsUnclear
from dispatch.study.plant_table.files import read_plants
from dispatch.study.plant_table.headings import IGNORE
from dispatch.study.quantity import DEFAULT_CURRENCY

_EXAMPLE = f'{PLANT_COLUMNS_KEY} = {{ "Size" = "Maximum MW", "Owner" = "{IGNORE}" }}'


def currency_of(document: Document) -> str:
    """A draft may have no study yet to ask."""
    return str(document.get("currency") or DEFAULT_CURRENCY)


def merge_plant_table(document: Document, read: Callable[[str], bytes]) -> tuple[str, ...]:
    """Put the table that a study file names in place of its keys. Returns how it was read."""
    source, mapping = document.pop(PLANT_TABLE_KEY, None), document.pop(PLANT_COLUMNS_KEY, {})
    if not isinstance(mapping, dict) or not all(isinstance(meant, str) for meant in mapping.values()):
        raise StudyError(Location(key=PLANT_COLUMNS_KEY), f"must be a table of headings, as in {_EXAMPLE}.")
    if source is None and not mapping:
        return ()
    place = Location(key=PLANT_TABLE_KEY)
    if not isinstance(source, str) or not source.strip():
        raise StudyError(place, "must be the name of a CSV or Excel file, in quotes.")
    if "plants" in document:
        raise StudyError(place, "cannot stand beside [[plants]]. Keep the plants in one place.")
    with located(place):
        try:
            table = read_plants(source, read(source), mapping, currency_of(document))
        except ChoiceNeeded as choice:
            raise InputError(f"{choice.question} Save the table as an .xlsx file of one sheet.") from None
        except ColumnsUnclear as unclear:
            advice = (
                f'Say what each holds, as in {_EXAMPLE}. "{ANY_OTHER}" = "{IGNORE}" ignores all unknown ones.'
            )
            raise InputError(f"{unclear} {advice}") from None
    document["plants"] = table.plants
    if table.currency not in (None, currency_of(document)):
        if "currency" in document:
            cause = f"is {document['currency']}, but {source} is in {table.currency}. Nothing is converted."
            raise StudyError(Location(key="currency"), cause)
        document["currency"] = table.currency
    return tuple(f"{source}. {note}" for note in table.notes)
