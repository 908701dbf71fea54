"""`1,250` in a cell: a thousand and more, as the page prints it, or a decimal comma?

It is a thousand only where the column and the study make that plain. Otherwise the cell asks.
"""

import re

from dispatch.reading.numbers import read_number
from dispatch.study.file.document import Document

_LARGE = re.compile(r"bus|.*kj_per_kwh|.*_eur(_per_h)?|(q_)?cost_c0|.*inertia_mws|unserved_.*")
_SIZE = re.compile(r"(?!.*_per_).*_(mw|mwh|mvar)")
_PRICE = re.compile(r"cost_c1|.*_eur_per_(mwh|t)")
_TIMES_THE_LARGEST_PLANT = 10


def means_thousands(text: str, key: str, document: Document) -> bool:
    if (number := read_number(text, ".")) is None:
        return False
    is_round = abs(number) < 10_000 and number % 100 == 0  # nobody types 2.5 as 2,500
    if _SIZE.fullmatch(key):
        return is_round or abs(number) <= _TIMES_THE_LARGEST_PLANT * _largest_plant_mw(document)
    return bool(_LARGE.fullmatch(key) or (is_round and _PRICE.fullmatch(key)))


def _largest_plant_mw(document: Document) -> float:
    sizes = (plant.get("p_max_mw") for plant in document.get("plants", []))
    return max((size for size in sizes if isinstance(size, int | float)), default=0)
