import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from dispatch.errors import InputError
from dispatch.storage import cases


@pytest.fixture(autouse=True)
def own_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("DISPATCH_DATA_DIR", str(tmp_path))


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_of_saves_under_one_name_at_once_exactly_one_succeeds(monkeypatch, has_hard_links):
    together, link = threading.Barrier(4), os.link

    def link_at_once(source, target):
        together.wait(10)
        if not has_hard_links:
            raise PermissionError
        link(source, target)

    def save(cap):
        try:
            cases.save("Winter", f"cap={cap}", "")
        except cases.NameTaken:
            return None
        return f"cap={cap}"

    monkeypatch.setattr(os, "link", link_at_once)
    with ThreadPoolExecutor(4) as threads:
        saved = list(filter(None, threads.map(save, range(4))))
    assert saved == [cases.read(path).query for path in cases.files()]
    assert len(saved) == 1


@pytest.mark.parametrize("mark", ["\u200c", "\u200d", "\u200f"])
def test_a_name_may_hold_joiners_and_marks_of_direction_but_not_those_alone(mark):
    name = f"پیش{mark}بینی"
    cases.save(name, "cap=1", "")
    assert [cases.read(path).name for path in cases.files()] == [name]
    with pytest.raises(InputError, match="printable"):
        cases.save(f"{mark} {mark}", "cap=1", "")
