"""The one call to powerio."""

import json
import os
from typing import Any

import powerio

from dispatch.limits import MAX_UNPACKED_BYTES

Row = dict[str, Any]

# Our own limits come first. The library's are lower, and only the environment can raise them.
for _limit in ("POWERIO_MAX_PRIMARY_BYTES", "POWERIO_MAX_REFERENCED_BYTES"):
    os.environ.setdefault(_limit, str(MAX_UNPACKED_BYTES))


def parsed(content: bytes, name: str, format: str) -> tuple[Row, list[powerio.Diagnostic]]:
    """The network's tables, and what the library remarked on. Raises `powerio.PowerIOError`.

    From memory it opens no other file. Its own document is read because that alone is whole: its MATPOWER
    tables drop three-winding transformers, and its Python tables drop names.
    """
    module = powerio.parse(content, format=format, name=name)
    document = json.loads(str(powerio.serialize(module).text), object_hook=_unwrapped)
    return document["value"]["data"], list(module.diagnostics)


def _unwrapped(row: Row) -> Row:
    """Some rows come inside a note of their type, such as a transformer with one winding out."""
    return row["value"] if row.keys() == {"type", "value"} and isinstance(row["value"], dict) else row


def end_admittances_pu(branch: Row) -> tuple[complex, complex]:
    """To ground, at the from end and at the to end."""
    if ends := branch["charging"]:
        return complex(ends["g_fr"], ends["b_fr"]), complex(ends["g_to"], ends["b_to"])
    return 0.5j * branch["b"], 0.5j * branch["b"]
