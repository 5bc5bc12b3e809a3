"""`eigenburst.coincide` against the command, and the tutorial as it is written."""

import doctest
import json
import re
from pathlib import Path

import pytest
from gwpy.table import EventTable

import eigenburst
from support.commands import printed
from support.strain import noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def results(data):
    files = sorted((data / "strain").glob("*LOSC_4_V2-1126259446-32.hdf5"))
    return [eigenburst.search(file, far=2) for file in files]


def test_results_and_files_give_the_events_of_the_command(results, tmp_path):
    files = [each.save(tmp_path / f"{at}.jsonl")[0] for at, each in enumerate(results)]
    words = "--timing-error", 3, "--light-time", "H1,L1=30"
    expected = [*map(json.loads, printed("coincide", *files, *words, "--json").splitlines())]
    assert len(expected) > len(eigenburst.coincide(results).events) > 0
    for inputs in results, [files], [{"H1": results[0], "L1": str(files[1])}]:
        found = eigenburst.coincide(*inputs, timing_error=3, light_time={"H1,L1": 30})
        assert [event.as_dict() for event in found.events] == expected
    table = EventTable(found.table())
    assert list(table["far_hz"]) == [event["far_hz"] for event in expected]
    assert table["triggers"][0].split() == [each.id for each in found.events[0].triggers]


def test_livetime_and_background_from_elsewhere(results, tmp_path):
    files, segments = [], {}
    for result in results:
        file, beside = result.save(tmp_path / f"{result.channel[:2]}.jsonl")
        files.append(file)
        segments[file.stem] = beside.rename(tmp_path / f"{file.stem}-live.txt")
    with pytest.warns(UserWarning, match="rate is unknown"):
        assert {event.far_hz for event in eigenburst.coincide(files).events} == {None}
    rated = eigenburst.coincide(files, segments=segments)
    assert rated.events == eigenburst.coincide(results).events
    assert all(event.far_hz for event in eigenburst.coincide(files, background=results).events)


def test_bad_inputs_are_refused(results):
    unnamed = eigenburst.search(noise(8, 1024), sample_rate=1024, start=0)
    for inputs, cause in [
        ([], "none is given"),
        (results[:1], "hold only H1"),
        ([each.triggers for each in results], "results of `search` or paths"),
        ([unnamed, results[0]], "no stated detector"),
    ]:
        with pytest.raises(ValueError, match=cause):
            eigenburst.coincide(*inputs)


def test_the_readme_example_gives_no_warning(data, tmp_path, monkeypatch, caplog):
    """Its steps on the file. Other tests cover those that need a stream."""
    page = (ROOT / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    (name,) = re.findall(r"^STRAIN=(\S+)\ncurl .*https://gwosc\.org/\S+/\$STRAIN$", page, re.M)
    Path(name).symlink_to(data / "strain" / name)
    lines = re.findall(r"^eigenburst ((?:scan|train) .*)", page.replace("$STRAIN", name), re.M)
    scanned, _ = (printed(*line.split()) for line in lines)
    (python,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(python, notebook := {})
    assert scanned.strip() == repr(*notebook["result"].triggers)
    assert "1126259462.42" in scanned
    assert not [record for record in caplog.records if record.levelname != "INFO"]


def test_the_tutorial_runs_as_written(data, tmp_path, monkeypatch):
    """Links to the public data stand in for the downloads."""
    page = (ROOT / "docs" / "tutorial.md").read_text()
    monkeypatch.chdir(tmp_path)
    download, *sessions = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    for name in re.findall(r"https://gwosc\.org/\S+/(\S+)", download):
        Path(name).symlink_to(data / "strain" / name)
    python = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(python, {}, "tutorial", None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 8
    assert not outcome.failed
    (line,) = "".join(sessions).splitlines()
    assert "H1+L1  1126259462.42" in printed(*line.split()[1:])
    assert Path("H1.png").is_file()
