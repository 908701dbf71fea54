"""Writing a result to the file that a caller named."""

import contextlib
import os
from pathlib import Path
from typing import cast

import pandas as pd

from dispatch.api.answers import not_written
from dispatch.api.arguments import File
from dispatch.errors import InputError
from dispatch.report.files.downloads import Format, table_file
from dispatch.report.files.spreadsheets import Inputs
from dispatch.study.model import Study


def table_format(output: File, *sources: object) -> Format:
    return cast(Format, checked_format(output, ("csv", "xlsx"), *sources))


def checked_format(output: File, formats: tuple[str, ...], *sources: object) -> str:
    """Called before the work starts, so that a slip in the name does not waste it."""
    path = Path(output)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in formats:
        raise InputError(f"{output} must end in {' or '.join(f'.{each}' for each in formats)}.")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"{output} cannot be written: the folder {path.parent} does not exist.")
    if any(isinstance(source, str | Path) and path.resolve() == Path(source).resolve() for source in sources):
        raise InputError(f"{output} is also an input, and would be lost. Choose another name.")
    return kind


def save(output: File | None, study: Study, title: str, table: pd.DataFrame, inputs: Inputs) -> str:
    """Write a table, if a file was named. Returns what its reader must be told if there is none to write."""
    if output and len(table):
        write(output, table_file(study, title, table, inputs, table_format(output)))
    return "" if len(table) else not_written(output)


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
