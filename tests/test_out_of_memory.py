"""Running out of memory is called that, and never blamed on the file."""

import errno
import zipfile
from xml.etree.ElementTree import ParseError

import pytest

from dispatch import InputError, cli
from dispatch.study.plant_table.files import plant_table_xlsx
from dispatch.web.jobs.worker import OUT_OF_MEMORY, explain

SPELLINGS = [
    MemoryError(),
    OSError(errno.ENOMEM, "Cannot allocate memory"),
    RuntimeError("std::bad_alloc"),
    ParseError("out of memory: line 1, column 0"),
]


@pytest.mark.parametrize("error", SPELLINGS, ids=repr)
@pytest.mark.parametrize("command", ["wind fit book.xlsx", "solve book.zip"])
def test_in_a_workbook_or_a_bundle(error, command, tmp_path, monkeypatch, capsys):
    def exhausted(*_, **__):
        raise error

    monkeypatch.chdir(tmp_path)
    (tmp_path / command.split()[-1]).write_bytes(plant_table_xlsx())
    monkeypatch.setattr(zipfile.ZipFile, "__init__", exhausted)
    monkeypatch.setattr(zipfile.ZipFile, "__del__", lambda _: None)
    assert cli.run(command.split()) == 2
    assert capsys.readouterr().err.startswith("The command ran out of memory.")
    assert explain(error) == OUT_OF_MEMORY


def test_a_users_words_are_not_taken_for_it():
    assert explain(InputError("No plant is called 'out of memory'.")) != OUT_OF_MEMORY
