"""The case in a MAT-file of level 5, which MATLAB's `save -v6` and `-v7`, Octave and SciPy write.

SciPy's reader unpacks and builds a whole struct before a table's size can be seen. This one streams through
the file, keeps only tables of numbers within the limits, and passes over all else.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dispatch.errors import InputError
from dispatch.grid.matpower.fields import MOST_FIELDS, CaseFile, Field, Numbers, Table
from dispatch.limits import MAX_FILE_BYTES

_HEADER_BYTES, _CHUNK_BYTES, _MOST_LABEL_BYTES = 128, 2**16, 2**20
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STRUCT, _TEXT, _NUMERIC, _OPAQUE = 2, 4, range(6, 16), 17
_IS_COMPLEX = 0x800


@dataclass(frozen=True)
class _Unread(Field):
    shape: tuple[int, ...]

    @property
    def is_empty(self) -> bool:
        return 0 in self.shape

    def table(self) -> Table:
        self.check_size(self.shape[0], math.prod(self.shape))
        if not self.is_empty:
            raise InputError(f"{self.file}: {self.name} is not a plain table of real numbers.")
        return Table(self.file, self.name, np.zeros((0, 0)), [])


def read_mat_file(file: str, content: bytes) -> CaseFile:
    """The case is the struct `mpc`, or else the only struct with a bus table, or else the variables."""
    if not (order := _BYTE_ORDERS.get(content[_HEADER_BYTES - 4 : _HEADER_BYTES])):
        what = "is a MAT-file of version 7.3" if content.startswith(b"MATLAB 7.3") else "is not a MAT-file"
        raise InputError(f"{file} {what} that can be read. Save the case with save -v7, or as a .m file.")
    try:
        found = {field.name: field for field in _Reader(file, content, order).variables()}
    except (EOFError, LookupError, ValueError, struct.error, zlib.error) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{file} is damaged or cut short.") from None
    cases = [name.removesuffix("bus") for name in found if name.endswith(".bus")]
    if len(cases) > 1 and "mpc." not in cases:
        names = ", ".join(case[:-1] for case in cases[:8])
        raise InputError(f"{file} holds several cases ({names}). Save the one that you want as mpc.")
    prefix = "mpc." if "mpc." in cases else "".join(cases)
    return CaseFile(
        file, {name.removeprefix(prefix): field for name, field in found.items() if name.startswith(prefix)}
    )


class _Inflated:
    """Compressed bytes, as a file."""

    def __init__(self, packed: memoryview) -> None:
        self._chunks = (packed[at : at + _CHUNK_BYTES] for at in range(0, len(packed), _CHUNK_BYTES))
        self._inflater = zlib.decompressobj()

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._inflater.eof:
            if not (packed := self._inflater.unconsumed_tail or next(self._chunks, b"")):
                raise EOFError
            data += self._inflater.decompress(packed, size - len(data))
        return bytes(data)


class _Reader:
    def __init__(self, file: str, content: bytes, order: str) -> None:
        self._file, self._content, self._order = file, content, order
        self._stream: io.BytesIO | _Inflated = io.BytesIO(content)
        self._bytes_read = self._arrays_read = 0

    def variables(self) -> Iterator[Field]:
        position = _HEADER_BYTES
        while position < len(self._content):
            kind, size = struct.unpack_from(f"{self._order}II", self._content, position)
            if kind == _COMPRESSED:
                self._stream = _Inflated(memoryview(self._content)[position + 8 : position + 8 + size])
            else:
                self._stream = io.BytesIO(self._content)
                self._stream.seek(position)
            yield from self._array("")
            if kind == _COMPRESSED:
                self._stream.read(8)  # reaching the end tests the checksum
            position += 8 + size

    def _array(self, member: str) -> Iterator[Field]:
        """A variable, or the `member` of one that is a struct."""
        kind, size = struct.unpack(f"{self._order}II", self._read(8))
        end, self._arrays_read = self._bytes_read + size, self._arrays_read + 1
        if self._arrays_read > MOST_FIELDS:
            raise InputError(f"{self._file} has more than {MOST_FIELDS:,} variables and fields.")
        if kind != _MATRIX:
            raise ValueError
        if size:
            yield from self._contents(member)
        if self._bytes_read > end:
            raise ValueError
        while self._bytes_read < end:
            self._read(min(end - self._bytes_read, _CHUNK_BYTES))

    def _contents(self, member: str) -> Iterator[Field]:
        flags = int(self._numbers()[0])
        kind = flags & 0xFF
        shape = (1, 1) if kind == _OPAQUE else tuple(map(int, self._numbers(most_bytes=256)))
        own_name = _label(self._element()[1])
        unread = _Unread(self._file, member or own_name, None, shape)
        if kind == _STRUCT and shape == (1, 1) and not member:
            length, names = int(self._numbers()[0]), self._element()[1]
            for at in islice(range(0, len(names), length), MOST_FIELDS):
                yield from self._array(f"{own_name}.{_label(names[at : at + length])}")
        elif kind == _TEXT and shape == (1, 1) and (digit := self._element()[1].strip(b"\0")).isdigit():
            yield Numbers(self._file, unread.name, None, np.full((1, 1), int(digit)), [])  # the version
        elif kind in _NUMERIC and len(shape) == 2 and not flags & _IS_COMPLEX and _is_within_limits(unread):
            values = self._numbers(most_bytes=8 * math.prod(shape)).reshape(shape, order="F")
            yield Numbers(self._file, unread.name, None, values, [])
        elif unread.name:
            yield unread

    def _numbers(self, most_bytes: int = 8) -> np.ndarray:
        kind, data = self._element(most_bytes)
        return np.frombuffer(data, self._order + _DTYPES[kind])

    def _element(self, most_bytes: int = _MOST_LABEL_BYTES) -> tuple[int, bytes]:
        tag = self._read(8)
        kind, size = struct.unpack(f"{self._order}II", tag)
        if short_size := kind >> 16:  # up to four bytes of data stand in the tag itself
            return kind & 0xFFFF, tag[4 : 4 + short_size]
        if size > most_bytes:
            raise ValueError
        return kind, self._read(size + -size % 8)[:size]

    def _read(self, size: int) -> bytes:
        self._bytes_read += size
        if self._bytes_read > MAX_FILE_BYTES:
            raise InputError(f"{self._file} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
        if len(data := self._stream.read(size)) < size:
            raise EOFError
        return data


def _is_within_limits(field: _Unread) -> bool:
    """A case with too many buses is refused at once. Other large tables matter only if they are used."""
    try:
        field.check_size(field.shape[0], math.prod(field.shape))
    except InputError:
        if field.name == "mpc.bus":
            raise
        return False
    return True


def _label(data: bytes) -> str:
    label = data.partition(b"\0")[0][:64].decode("ascii")
    if not label.isprintable():
        raise ValueError
    return label
