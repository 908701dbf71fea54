"""Writing a result to the file that a caller named."""

import contextlib
import os
from pathlib import Path
from typing import cast

from dispatch.api.arguments import File
from dispatch.errors import InputError
from dispatch.report.files.downloads import Format


def table_format(output: File, source: File | None = None) -> Format:
    return cast(Format, checked_format(output, ("csv", "xlsx"), source))


def checked_format(output: File, formats: tuple[str, ...], source: File | None = None) -> str:
    """Called before the work starts, so that a slip in the name does not waste it."""
    path = Path(output)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in formats:
        raise InputError(f"{output} must end in {' or '.join(f'.{each}' for each in formats)}.")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"{output} cannot be written: the folder {path.parent} does not exist.")
    if source is not None and path.resolve() == Path(source).resolve():
        raise InputError(f"{output} is also an input, and would be lost. Choose another name.")
    return kind


def write(output: File, content: bytes) -> None:
    """A failed write leaves any earlier file of that name whole."""
    path = Path(output)
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as fault:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise InputError(f"{output} cannot be written: {fault.strerror}.") from None
