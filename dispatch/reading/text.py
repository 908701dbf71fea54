"""From a path to bytes, and from bytes in any usual encoding to text."""

import codecs
import re
from pathlib import Path

from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.code_pages import ENCODINGS, chosen_encoding, likely_code_page

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ENCODINGS_BY_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_VALID_NON_ASCII = re.compile("[^\x00-\x7f\udc80-\udcff]")
_SAMPLE_BYTES = 2**20


def read_bytes(path: str | Path) -> bytes:
    """The content of a file that the user named."""
    if path == "":
        raise InputError("The file's name is empty.")
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with Path(path).open("rb") as file:
            # `read` sets aside all the memory that it may need. A pipe has no size to go by.
            size = Path(path).stat().st_size if Path(path).is_file() else MAX_FILE_BYTES
            content = file.read(min(size, MAX_FILE_BYTES) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name.") from None
    check_size(content, str(path))
    return content


def check_size(content: bytes, name: str) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")


def decode(content: bytes, name: str) -> str:
    """The text of a file, without a byte-order mark, with every line ending in a line feed."""
    return decode_as(content, name, None)[0]


def decode_as(content: bytes, name: str, chosen: str | None) -> tuple[str, str]:
    """The text, and its code page unless that is Unicode. `chosen` yields only to a byte-order mark."""
    check_size(content, name)
    chosen, marked = chosen and chosen_encoding(chosen), _unicode_encoding(content)
    try:
        if marked:
            text, code_page = content.decode(marked), ""
        elif chosen:
            text, code_page = content.decode(chosen), "" if chosen.startswith("utf") else chosen
        else:
            text, code_page = _decode_unmarked(content)
    except UnicodeError as error:
        byte = f"byte {error.start}" if isinstance(error, UnicodeDecodeError) else "its text"
        if marked:
            raise InputError(f"{name} is damaged: {byte} is not valid {marked}.") from None
        raise ChoiceNeeded(f"{name}: {byte} is not valid {chosen}.", "encoding", ENCODINGS) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} has the control character {control[0]!r}.")
    return text, code_page


def _unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of digits betray."""
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    head = content[:4096].rstrip(b"\x00")
    layout = "".join("0" if 2 * head[k::4].count(0) > len(head[k::4]) else "x" for k in range(4))
    return _ENCODINGS_BY_ZEROS.get(layout)


def _decode_unmarked(content: bytes) -> tuple[str, str]:
    try:
        return content.decode("utf-8"), ""
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    stray_bytes = len(_STRAY_BYTE.findall(text[:_SAMPLE_BYTES]))
    if (
        len(_VALID_NON_ASCII.findall(text[:_SAMPLE_BYTES])) > 2 * stray_bytes
    ):  # UTF-8, edited in an old program
        return _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
        ), ""
    code_page = likely_code_page(content[:_SAMPLE_BYTES])
    return content.decode(code_page, errors="replace"), code_page
