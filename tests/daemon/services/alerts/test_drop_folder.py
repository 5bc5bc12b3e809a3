import os

import pytest

from eigenburst.services.alerts import drop_folder
from support.alerts import superk


@pytest.fixture
def drop(tmp_path):
    (folder := tmp_path / "drop").mkdir()
    reasons = {}
    return folder, drop_folder.DropFolder(folder, reasons.__setitem__), reasons


def test_a_file_is_taken_once_it_is_whole_and_stays_until_it_is_released(drop):
    folder, watcher, reasons = drop
    for name in ".hidden", "a.json.part":
        (folder / name).write_bytes(superk())
    (path := folder / "a.json").write_bytes(superk()[:50])
    assert [*watcher.arrivals(), *watcher.arrivals()] == []
    path.write_bytes(superk())
    (arrival,) = watcher.arrivals()
    assert (arrival.raw, [*watcher.arrivals()], path.exists()) == (superk(), [], True)
    arrival.release()
    assert (sorted(each.name for each in folder.iterdir()), reasons) == (
        [".hidden", "a.json.part"],
        {},
    )


def test_an_alert_written_over_another_is_not_removed_with_it(drop):
    folder, watcher, _ = drop
    (folder / "a").write_bytes(superk())
    (first,) = watcher.arrivals()
    (folder / "a").write_bytes(superk(id="another"))
    first.release()
    assert [each.raw for each in watcher.arrivals()] == [superk(id="another")]


def test_rejects_are_kept_with_the_reason(drop, tmp_path, monkeypatch):
    monkeypatch.setattr(drop_folder, "SETTLE_S", 0)
    folder, watcher, reasons = drop
    (tmp_path / "private").write_bytes(superk())
    (folder / "link").symlink_to(tmp_path / "private")
    os.mkfifo(folder / "pipe")
    (folder / "folder").mkdir()
    (folder / "cut\n<b>").write_bytes(superk()[:50])
    (folder / "huge").write_bytes(superk() + b" " * 2**20)
    assert [each for _ in range(3) for each in watcher.arrivals()] == []
    assert [each.name for each in folder.iterdir()] == ["rejected"]
    kept = {path.stem.partition("-")[2]: path for path in folder.glob("rejected/*.reason")}
    assert {kept[name].read_text() for name in ("link", "pipe", "folder")} == {
        "is not an ordinary file\n"
    }
    assert "64 KiB" in kept["huge"].read_text() and "not valid JSON" in reasons["cut\n<b>"]
    assert kept["cut__b_"].with_suffix("").read_bytes() == superk()[:50]


def test_a_folder_that_goes_is_a_problem_until_it_is_back(drop):
    folder, watcher, _ = drop
    folder.rmdir()
    assert not [*watcher.arrivals()] and "cannot be read" in watcher.problem
    folder.mkdir()
    assert not [*watcher.arrivals()] and watcher.problem is None
