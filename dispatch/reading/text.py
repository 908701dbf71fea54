"""From a path to bytes, and from bytes in any usual encoding to text."""

import codecs
import re
from pathlib import Path

from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ENCODINGS_BY_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949", "cp850"]
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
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
            content = file.read(MAX_FILE_BYTES + 1)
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
    check_size(content, name)
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content)
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is damaged: byte {error.start} is not valid {error.encoding}.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} has the control character {control[0]!r}.")
    return text


def _unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of digits betray."""
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    head = content[:4096].rstrip(b"\x00")
    layout = "".join("0" if 2 * head[k::4].count(0) > len(head[k::4]) else "x" for k in range(4))
    return _ENCODINGS_BY_ZEROS.get(layout)


def _decode_unmarked(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    stray_bytes = len(_STRAY_BYTE.findall(text[:_SAMPLE_BYTES]))
    if (
        len(_VALID_NON_ASCII.findall(text[:_SAMPLE_BYTES])) > 2 * stray_bytes
    ):  # UTF-8, edited in an old program
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return content.decode(_code_page(content), errors="replace")


def _code_page(content: bytes) -> str:
    """Western European, unless whole words lie outside ASCII: a few accents are too little to detect on."""
    if not _FOREIGN_WORD.search(content):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii()]
    match = from_bytes(b"\n".join(lines[:200]), cp_isolation=["cp1252", *_OTHER_CODE_PAGES]).best()
    return match.encoding if match else "cp1252"
