"""Zip archives, read in memory and never unpacked to disk."""

import io
import posixpath
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PureWindowsPath

from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from dispatch.reading.text import check_size

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)
_UTF8_NAME_FLAG = 0x800
_ENCRYPTED_FLAG = 0x1


class Archive:
    """The files of a zip, by their paths with forward slashes."""

    def __init__(self, content: bytes, name: str) -> None:
        check_size(content, name)
        self.name = name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE:
            raise InputError(f"{name} is not a zip file, or is damaged.") from None
        members = self._zip.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB.")
        self._members = {_member_path(member): member for member in members}

    @property
    def paths(self) -> list[str]:
        """Without the hidden files that file managers add."""
        return [
            path
            for path in self._members
            if not any(part.startswith((".", "__MACOSX")) for part in path.split("/"))
        ]

    def names_in(self, path: str, folder: str = "") -> list[str]:
        """The files directly in the folder at `path`, as seen from another folder."""
        wanted = _tidy(posixpath.join(folder, path))
        return [posixpath.basename(each) for each in self.paths if _tidy(posixpath.dirname(each)) == wanted]

    def size(self, path: str) -> int:
        """Unpacked, as declared: no more than that is ever read."""
        return self._members[path].file_size

    def read(self, path: str, folder: str = "") -> bytes:
        """The file at `path`, as seen from a folder of the archive."""
        wanted = _tidy(posixpath.join(folder, path))
        if PureWindowsPath(path).anchor or wanted.split("/")[0] == "..":
            raise InputError(f"{path} lies outside {self.name}. A bundle must hold all its own files.")
        member = self._find(wanted)
        if stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(f"{path} in {self.name} is a link. A bundle must hold the file itself.")
        # Only these two methods unpack in bounded steps, whatever size the archive declares.
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & _ENCRYPTED_FLAG or not is_plain:
            raise InputError(f"{self.name} has a password or an unusual compression. Save it as a plain zip.")
        try:
            with self._zip.open(member) as file:
                content = file.read(MAX_FILE_BYTES + 1)
        except _DAMAGE:
            raise InputError(f"{path} in {self.name} is damaged.") from None
        check_size(content, f"{path} in {self.name}")
        return content

    def _find(self, path: str) -> zipfile.ZipInfo:
        if path in self._members:
            return self._members[path]
        # The folder may have come from a system that ignores case.
        alike = [member for other, member in self._members.items() if other.casefold() == path.casefold()]
        if len(alike) != 1:
            raise InputError(f"{self.name} does not hold {path}.")
        return alike[0]


def write_archive(files: Mapping[str, bytes]) -> bytes:
    """The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, wherever we run
            member.external_attr = (stat.S_IFREG | 0o644) << 16
            archive.writestr(member, files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _member_path(member: zipfile.ZipInfo) -> str:
    path = member.filename
    if not member.flag_bits & _UTF8_NAME_FLAG:
        with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
            path = path.encode("cp437").decode()
    return _tidy(path)


def _tidy(path: str) -> str:
    return posixpath.normpath(unicodedata.normalize("NFC", path.replace("\\", "/")))
