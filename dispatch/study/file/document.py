"""A study file's text as a plain dictionary, not yet validated."""

import re
import tomllib
from typing import Any

from dispatch.errors import InputError
from dispatch.reading.file_kinds import FileKind, file_kind
from dispatch.reading.text import decode
from dispatch.study.file.errors import in_file
from dispatch.study.file.validation import check_format

Document = dict[str, Any]

_DEEPEST = 20
_ADVICE_BY_PATTERN = {
    r"^\s*(function\s+\w+\s*=|mpc\.|%|\{)": "For a grid file, start a study with `dispatch init`.",
    r"[“”„‘’]": 'Use straight quotes (").',
    r"^[^\"'#]*=\s*[-+]?[\d.]+,\d+\s*(#.*)?$": "Write numbers with a decimal point and no thousands mark.",
    r"=\s*\[?\s*\"[^\"]*\\": "Write paths with forward slashes, or in single quotes.",
}
# Text pasted from a web page brings no-break spaces, which TOML allows only inside quotes.
_NO_BREAK_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ")
_UP_TO_FIRST_QUOTE = re.compile(r"""^[^"'\n]+""", re.MULTILINE)


def parse_document(content: bytes, name: str) -> Document:
    kind = None if name.lower().endswith(".toml") else file_kind(name, content)
    if kind and kind is not FileKind.STUDY:
        raise kind.instead_of(name, "a study file (.toml) or a bundle (.zip)")
    text = _UP_TO_FIRST_QUOTE.sub(lambda match: match[0].translate(_NO_BREAK_SPACES), decode(content, name))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_advice(str(error), text)}") from None
    if _is_too_deep(document):
        raise InputError(f"{name} nests its tables or lists more than {_DEEPEST} deep.")
    if not document:
        raise InputError(f"{name} is empty.")
    with in_file(name):
        check_format(document)
    return document


def _is_too_deep(value: object, room: int = _DEEPEST) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return room == 0 or any(_is_too_deep(child, room - 1) for child in children)


def _advice(message: str, text: str) -> str:
    """The offending line and, for the usual slips, their remedy."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:200]
    remedies = [advice for pattern, advice in _ADVICE_BY_PATTERN.items() if re.search(pattern, line)]
    return "".join([f" The line reads `{line}`." if line else "", *(f" {remedy}" for remedy in remedies[:1])])
