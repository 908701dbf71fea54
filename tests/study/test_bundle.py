import io
import stat
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.reading import archive
from dispatch.study.bundle import Bundle, free_file_name
from dispatch.study.load import load_study

quick = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as file:
        for member, content in files.items():
            file.writestr(member, content)
    return buffer.getvalue()


def naming(source):
    return f"format = 1\n[grid]\nsource = '{source}'\n"


def test_a_study_and_its_bundle_have_one_digest(reference, tmp_path):
    path = reference / "cases" / "six_units.toml"
    (tmp_path / "moved.zip").write_bytes(Bundle.from_path(path).to_zip())
    original, unpacked = load_study(path), load_study(tmp_path / "moved.zip")
    assert (unpacked.digest, unpacked.plants) == (original.digest, original.plants)


def test_the_digest_follows_content_and_nothing_else(two_buses, edit):
    document, files = two_buses.document, two_buses.files
    assert (
        Bundle(dict(reversed(document.items())), {**files, "spare": b""}, "other").digest == two_buses.digest
    )
    assert Bundle(edit(document, {"plants.0.p_max_mw": 199}), files).digest != two_buses.digest
    assert Bundle(document, {"two_buses.m": files["two_buses.m"] + b"\n"}).digest != two_buses.digest


def test_edits_in_place_change_the_digest_and_emptied_keys_are_left_out(two_buses):
    before = two_buses.digest
    two_buses.document["plants"][0]["fuel"] = None
    assert Bundle.from_zip(two_buses.to_zip()).digest == two_buses.digest == before
    two_buses.document["plants"][0]["p_max_mw"] = 150
    assert two_buses.digest != before


def test_a_zip_holds_no_clock_and_no_spare_files(two_buses):
    content = Bundle(two_buses.document, {**two_buses.files, "../spare": b""}).to_zip()
    members = [(m.filename, m.date_time[0]) for m in zipfile.ZipFile(io.BytesIO(content)).infolist()]
    assert members == [("study.toml", 1980), ("two_buses.m", 1980)]


def test_files_from_anywhere_on_disk_are_packed_under_distinct_names(tmp_path):
    for folder in ("north", "south", "study"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "wind.csv").write_text(folder)
    sources = ["../north/wind.csv", tmp_path / "south" / "wind.csv", "..\\north\\wind.csv"]
    text = "".join(f"[histories.H{k}]\nsource = '{source}'\n" for k, source in enumerate(sources))
    (tmp_path / "study" / "a.toml").write_text(text)
    bundle = Bundle.from_zip(Bundle.from_path(tmp_path / "study" / "a.toml").to_zip())
    contents = [bundle.files[history["source"]] for history in bundle.document["histories"].values()]
    assert contents == [b"north", b"south", b"north"]


@pytest.mark.parametrize("separator", ["/", "\\"])
def test_a_zipped_folder_opens(separator):
    files = {
        "__MACOSX/mine/._winter.toml": "\0",
        "mine/winter.toml": naming("./Grids/peñón.m"),
        "mine/grids/pen\u0303o\u0301n.m": "the grid",
        "mine/old/summer.toml": "",
    }
    bundle = Bundle.from_zip(zipped({path.replace("/", separator): text for path, text in files.items()}))
    assert bundle.files == {"peñón.m": b"the grid"}


@pytest.mark.parametrize("route", ["zip", "upload", "document"])
@pytest.mark.parametrize(
    "source", ["{}/grid.m", "../{name}/grid.m", "a/../../grid.m", "..\\grid.m", "grid.m"]
)
def test_an_upload_never_reads_the_disk(two_buses, edit, refusal, tmp_path, monkeypatch, route, source):
    (tmp_path / "grid.m").write_bytes(two_buses.files["two_buses.m"])
    monkeypatch.chdir(tmp_path)
    source = source.format(tmp_path, name=tmp_path.name)
    if route == "document":
        assert "not among" in refusal(edit(two_buses.document, {"grid.source": source})).cause
        return
    content = zipped({"study.toml": naming(source)}) if route == "zip" else naming(source).encode()
    with pytest.raises(InputError, match=r"lies outside|does not hold|not among"):
        Bundle.from_upload("upload", content)


def test_a_link_in_a_zip_is_refused():
    link = zipfile.ZipInfo("grid.m")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match="is a link"):
        Bundle.from_zip(zipped({"study.toml": naming("grid.m"), link: "../grid.m"}))


def test_a_zip_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="more than the limit of 1 MiB"):
        Bundle.from_zip(zipped({"study.toml": naming("grid.m"), "grid.m": " " * 2**20}))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"format = 1", "not a zip file"),
        (zipped({"grid.m": ""}), "holds no study file"),
        (zipped({"a.toml": "", "b.toml": ""}), "several study files: a.toml, b.toml"),
        (zipped({"a.toml": "format = 1"}, zipfile.ZIP_BZIP2), "plain zip"),
    ],
    ids=["text", "none", "several", "bzip2"],
)
def test_other_zips_are_refused(content, words):
    with pytest.raises(InputError, match=words):
        Bundle.from_upload("mine.zip", content)


TOML_VALUES = st.recursive(
    st.text() | st.integers() | st.floats(allow_nan=False) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@quick
@given(plants=TOML_VALUES, paths=st.lists(st.text(max_size=8), min_size=3, max_size=3), content=st.binary())
def test_writing_then_reading_changes_nothing(plants, paths, content):
    files = {}
    for path in paths:
        files[free_file_name(path, files)] = content + path.encode()
    grid, *records = files
    bundle = Bundle(
        {"plants": plants, "grid": {"source": grid}, "histories": {"A": {"source": records}}}, files
    )
    copy = Bundle.from_zip(bundle.to_zip())
    assert copy == bundle
    assert copy.digest == bundle.digest


@quick
@given(damage=st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=3)), min_size=1, max_size=3))
def test_a_damaged_zip_gives_the_same_bundle_or_our_error(damage):
    bundle = Bundle({"grid": {"source": "grid.m"}}, {"grid.m": b"mpc.baseMVA = 100;"})
    content = bytearray(bundle.to_zip())
    for position, patch in damage:
        content[position % len(content) : position % len(content) + 1] = patch
    try:
        assert Bundle.from_zip(bytes(content), "mine.zip") == bundle
    except InputError as error:
        assert "mine.zip" in str(error)
