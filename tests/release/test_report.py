"""A report of an earlier release is still known for one, and its JSON keeps its keys."""

import json
import shutil
from pathlib import Path

from eigenburst.analyses.report.writing import write_report
from support.reports import answer

STORED = Path(__file__).parent / "stored" / "report-1"


def test_a_stored_report_can_be_revised(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "report")
    page = write_report(folder, answer(detectors={}, p_value=None))
    assert page.read_text() != (STORED / "report.html").read_text()
    old, new = (json.loads((each / "report.json").read_text()) for each in (STORED, folder))
    assert (old["v"], old.keys() - new.keys()) == (new["v"], set())
