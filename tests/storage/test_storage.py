import copy
import json
import os
import time
import zipfile
from pathlib import Path
from urllib.parse import urlencode

import pytest

import dispatch
from dispatch import InputError, cli
from dispatch.folders import DATA
from dispatch.storage import bundles, cases
from dispatch.study.bundle import Bundle
from dispatch.web import schedules, studies

WESTLAND = Bundle.from_path(DATA / "examples" / "westland.toml")
RELEASE = Path(__file__).parent.parent / "release" / "6793115"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCH_DATA_DIR", str(tmp_path))
    return tmp_path


def edited(p_max_mw, more_records=b""):
    document = copy.deepcopy(WESTLAND.document)
    document["plants"][0]["p_max_mw"] = p_max_mw
    return Bundle(
        document, {**WESTLAND.files, "westland_wind.csv": WESTLAND.read("westland_wind.csv") + more_records}
    )


def sizes(folder):
    return {path.name: path.stat().st_size for path in folder.iterdir()}


def age(folder, days):
    for path in folder.iterdir():
        os.utime(path, (time.time() - days * 86_400,) * 2)


def test_an_edit_adds_only_its_document(folder):
    bundles.add(WESTLAND)
    before = sum(sizes(folder).values())
    study_id = bundles.add(edited(123))
    assert 0 < sum(sizes(folder).values()) - before < 2_500
    assert studies.bundle(study_id) == edited(123)


def test_the_quota_refuses_what_is_new_and_loses_nothing(folder, monkeypatch, reference):
    monkeypatch.setenv("DISPATCH_QUOTA_MIB", "1")
    kept = bundles.add(WESTLAND)
    small = bundles.add(Bundle.from_path(reference / "cases" / "coal_and_gas.toml"))
    before = sizes(folder)
    with pytest.raises(
        InputError, match=r"needs 1\.\d MiB.* quota of 1 MiB\. Nothing was deleted.*dispatch prune"
    ):
        bundles.add(edited(123, b"\n" * 2**20))
    monkeypatch.setenv("DISPATCH_QUOTA_MIB", "0")
    with pytest.raises(InputError, match="The schedule was not stored"):
        schedules.add(small, "pasted", b"Coal,60\nGas,40\n", print)
    assert sizes(folder) == before
    assert bundles.add(WESTLAND) == kept
    assert schedules.load(schedules.store(studies.load(small), "a view's own", [60, 40])).p_mw["Gas"] == 40
    cases.save("Still possible", f"study={kept}", "")
    assert studies.bundle(kept) == WESTLAND


def test_pruning_deletes_only_on_request_and_spares_cases_and_recent_work(folder, reference, capsys):
    named, origin, pinned, opened = (bundles.add(edited(mw, b"\n" * (mw % 2))) for mw in (101, 102, 103, 104))
    small = bundles.add(Bundle.from_path(reference / "cases" / "coal_and_gas.toml"))
    own, pins = (
        schedules.add(small, "pasted", f"Coal,{mw}\nGas,{100 - mw}\n".encode(), print) for mw in (1, 2)
    )
    pin = urlencode({"study": pinned, "schedule": pins})
    cases.save("Winter", urlencode({"study": named, "from": origin, "schedule": own, "pin": pin}), "")
    (folder / "notes.zip").write_text("Not ours.")
    staying = sizes(folder).keys() - {f"{small}.zip"}
    bundles.add(edited(105, b"\n\n\n"))
    schedules.add(small, "pasted", b"Coal,3\nGas,97\n", print)
    age(folder, 40)
    studies.bundle(opened)
    before = sizes(folder)

    assert cli.run(["prune"]) == 0
    assert "Would delete 2 studies, 1 data file, 1 schedule" in capsys.readouterr().out
    assert dispatch.prune(older_than_days=50, delete=True).empty
    assert sizes(folder) == before

    assert cli.run(["prune", "--delete", "--json"]) == 0
    assert sizes(folder).keys() == staying
    assert json.loads(capsys.readouterr().out)["freed_bytes"] == sum(before.values()) - sum(
        sizes(folder).values()
    )
    assert list(dispatch.prune(0, delete=True)["file"]) == [f"{opened}.zip"]
    assert [studies.id_of(studies.bundle(each)) for each in (named, origin, pinned)] == [
        named,
        origin,
        pinned,
    ]

    cases.remove("winter")
    dispatch.prune(0, delete=True)
    assert list(sizes(folder)) == ["notes.zip"]


def test_a_released_store_is_pruned_around_its_named_study(folder):
    zipfile.ZipFile(RELEASE / "stored_studies.zip").extractall(folder)
    study_id = json.loads((RELEASE / "studies.json").read_text())["stored"]["id"]
    cases.save("Old", f"study={study_id}", "")
    dispatch.prune(0, delete=True)
    assert studies.id_of(studies.bundle(study_id)) == study_id


@pytest.mark.parametrize("ending", ["case", "zip"])
def test_damage_never_makes_pruning_take_more(folder, ending):
    cases.save("Winter", f"study={bundles.add(WESTLAND)}", "")
    next(folder.glob(f"*.{ending}")).write_text("spoilt")
    before = sizes(folder)
    assert cli.run(["prune", "--older-than", "0", "--delete"]) == {"case": 2, "zip": 0}[ending]
    assert sizes(folder) == before


@pytest.mark.parametrize("days", ["-1", "nan", "soon"])
def test_a_senseless_age_is_refused(days):
    assert cli.run(["prune", "--older-than", days, "--delete"]) == 2


def test_a_name_is_replaced_only_on_request():
    cases.save("Winter  peak ", "cap=1", "")
    with pytest.raises(cases.NameTaken):
        cases.save("winter peak", "cap=2", "")
    cases.save("winter peak", "cap=3", "", replace=True)
    assert [cases.read(path).query for path in cases.files()] == ["cap=3"]


@pytest.mark.parametrize("name", ["", "  ", "x" * 81, "a\x00b", "\ud800"])
def test_a_senseless_name_is_refused(name):
    with pytest.raises(InputError, match="1 to 80 printable"):
        cases.save(name, "cap=1", "")
