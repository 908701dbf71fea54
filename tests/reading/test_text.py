import pytest

from dispatch.errors import InputError
from dispatch.reading import text
from dispatch.reading.text import decode, read_bytes

SAMPLE = "name;p_mw\nPeñarroya;1,5\nMünchen €;2\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    assert decode(SAMPLE.replace("\n", line_end).encode(encoding), "f") == SAMPLE


def test_a_cyrillic_code_page_is_recognised():
    sample = "Время;Прогноз выработки;Фактическая выработка ветровой станции\n1;2;3\n"
    assert decode(sample.encode("cp1251"), "f") == sample


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file():
    assert decode("Peñarroya, Cádiz, León, ".encode() + b"Ja\xe9n", "f") == "Peñarroya, Cádiz, León, Jaén"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"), (b"\xff\xfea\0b", "damaged")],
)
def test_what_is_not_text_is_refused(content, cause):
    with pytest.raises(InputError, match=f"plants is {cause}"):
        decode(content, "plants")


def test_a_file_is_read_up_to_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 4)
    (tmp_path / "fits").write_bytes(b"1234")
    (tmp_path / "large").write_bytes(b"12345")
    assert read_bytes(tmp_path / "fits") == b"1234"
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "large")


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "does not exist"), ("", "is a folder"), ("a\0", "not a valid")]
)
def test_a_path_that_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path / name)
