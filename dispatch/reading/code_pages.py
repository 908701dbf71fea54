"""The code page of text that is not Unicode, told by which one spells its words as some language does.

Statistical detectors need paragraphs. A table may have one accented heading.
"""

import codecs
import re
from functools import cache
from itertools import pairwise

from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.numbers import quoted

WESTERN = "cp1252"
ENCODINGS = {
    "utf-8": "Unicode", WESTERN: "Western European", "cp1250": "Central European", "cp1251": "Cyrillic",
    "cp1253": "Greek", "cp1254": "Turkish", "cp1257": "Baltic", "cp1255": "Hebrew", "cp1256": "Arabic",
    "cp932": "Japanese", "gb18030": "Chinese", "cp949": "Korean", "iso8859-2": "Central European, ISO",
    "koi8-r": "Cyrillic, KOI8", "cp850": "Western European, DOS", "cp852": "Central European, DOS",
    "cp866": "Cyrillic, DOS", "mac-roman": "Western European, Mac",
}  # fmt: skip

# Each language's letters beyond ASCII, in lower case. Some stand only in certain places of a word.
_GERMAN, _FRENCH = "[äöüß]", "[àâçéêëîïôûù]|è(?![aeiou])|œ(?=[ui])|(?<=a)ÿ"
_WESTERN = (
    _GERMAN, _FRENCH, "[áéíóúü]|ñ(?!s[kt]|c|$)", "[áàâãçéêíóôú]|õ(?=e)", "[éíóúïüç]|[àò]|è(?![aeiou])|ì$",
    "[åäöé]", "[åøé]|(?<![aeiou])æ", "[áéíóúýæö]|^þ|(?<=[aeiouáéíóúýæörfg])ð", "[šžäöõü]",
)  # fmt: skip
_CENTRAL = ("[ąćęłńóśźż]", "[áčďéěíňóřšťúůýžäĺľôŕ]", "[áéíóöőúüű]", "[čćđšž]", "[ăâîşţ]")
_LATIN = {
    WESTERN: _WESTERN, "cp1250": _CENTRAL, "cp1254": ("[çğıöşüâî]|\u0307",),
    "cp1257": ("[ąčęėįšųūž]", "[āčēģīķļņšūž]"), "iso8859-2": _CENTRAL, "cp850": _WESTERN,
    "mac-roman": _WESTERN, "cp852": _CENTRAL,
}  # fmt: skip
_CYRILLIC = "[а-яёіїєґў]+|[а-ик-шђјљњћџѓќѕ]+"
_GREEK = "[α-ρσ-ωϊϋ]*[άέήίόύώΐ][α-ρσ-ωϊϋ]*ς?|και|τ(?:ο|ου|ης|ων)"
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_PUNCTUATION = re.compile(r"[\xa0–—’€°·×•…]|\B[„“‘«¿¡]\b|\b[”“»®™](?!\w)")
_SYMBOL = re.compile(r"[£¥]m?|[A-Za-z]{0,2}[²³ºª]|µ[a-zA-Z]|[§©±½]|[кМГ]Втч?")
_MOST_MISSPELT = 0.25
_MOST_LINES = 200


def likely_code_page(content: bytes) -> str:
    """Western European, unless another does better."""
    sample = b"\n".join([*dict.fromkeys(x for x in content.splitlines() if not x.isascii())][:_MOST_LINES])
    if not _misspelt_share(sample, WESTERN):
        return WESTERN
    best = min(_spellings(), key=lambda code_page: _misspelt_share(sample, code_page))
    return best if _misspelt_share(sample, best) <= _MOST_MISSPELT else _detected(sample)


def chosen_encoding(name: str) -> str:
    try:
        b"0000".decode(name.strip())
    except UnicodeDecodeError:
        pass
    except (LookupError, ValueError):
        raise ChoiceNeeded(f"{quoted(name)} is not an encoding.", "encoding", ENCODINGS) from None
    return codecs.lookup(name.strip()).name


def respellings(name: str, code_page: str) -> list[str]:
    """What a name would be, had it been copied from this file as read in another code page."""
    return [name.encode(other, "replace").decode(code_page, "replace") for other in ENCODINGS]


def _misspelt_share(sample: bytes, code_page: str) -> float:
    text = _PUNCTUATION.sub(" ", sample.decode(code_page, "replace"))
    words = {word for word in _WORD.findall(text) if not word.isascii() and not _SYMBOL.fullmatch(word)}
    spelt = [word.lower() for word in words if not _has_stray_capital(word)]
    fitting = max(
        sum(bool(language.fullmatch(word)) for word in spelt) for language in _spellings()[code_page]
    )
    return 1 - fitting / len(words) if words else 0


def _has_stray_capital(word: str) -> bool:
    """Unlike those of camelCase, or of a word in capitals."""
    rises = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    return rises or (word[0].isupper() and word[1:2].isupper() and not word.replace("ß", "").isupper())


@cache
def _spellings() -> dict[str, list[re.Pattern[str]]]:
    """The words of each code page's languages. Of equally good pages the first wins, so the strict lead."""
    latin = {
        page: [f"(?!.*[^a-z]{{5}}|[^a-z]{{3,}}$)(?:[a-z]|{letters})+" for letters in languages]
        for page, languages in _LATIN.items()
    }
    latin[WESTERN] = ["|".join(latin[WESTERN])]  # as the default, it may mix its languages
    patterns = latin | {
        "cp1253": [_GREEK],
        "cp1251": [_CYRILLIC],
        "koi8-r": [_CYRILLIC],
        "cp866": [_CYRILLIC],
        "cp949": [f"[a-z{_rows('euc_kr', 0xB0, 0xC8)}]+"],
        "gb18030": [f"[a-z（），：{_rows('gb2312', 0xB0, 0xD7)}]+"],
        "cp932": [f"[a-z（）ー{_rows('euc_jp', 0xA4, 0xA5)}{_rows('euc_jp', 0xB0, 0xCF)}]+"],
    }
    return {page: [re.compile(pattern) for pattern in each] for page, each in patterns.items()}


def _rows(standard: str, first: int, last: int) -> str:
    """The characters in these rows of a national standard, which is where it keeps the common ones."""
    codes = (bytes([row, cell]) for row in range(first, last + 1) for cell in range(0xA1, 0xFF))
    return "".join(c for code in codes for c in code.decode(standard, "ignore") if not c.isascii())


def _detected(sample: bytes) -> str:
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return WESTERN
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(ENCODINGS)).best()
    return codecs.lookup(match.encoding).name if match else WESTERN
