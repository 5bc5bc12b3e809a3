"""Which events have their strain saved."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from eigenburst.services.coincide.saving import EventStrain, check_saving
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.coincide.source import Source
from eigenburst.values.errors import InputError
from eigenburst.values.gps import NS
from support.processes import free_port


def test_those_that_are_or_may_be_rare_enough(tmp_path):
    settings = CoincideSettings(state_dir=tmp_path, save_far=1e-5)
    rates = {100: (1e-6, False), 200: (1e-4, False), 300: (1e-4, True), 400: (None, None)}
    daemon = Source("ipc://H1", None, encrypted=False)
    with closing(EventStrain(settings, [daemon])) as strain:
        for second, (far_hz, bound) in rates.items():
            strain.consider(SimpleNamespace(gps_ns=second * NS, far_hz=far_hz, far_is_bound=bound))
    assert "no HTTP port" in strain.problem
    notes = (tmp_path / "pending-saves").iterdir()
    assert sorted(note.name[:3] for note in notes) == ["100", "300", "400"]


@pytest.mark.parametrize(("host", "barred"), [("localhost", True), ("127.0.0.1", False)])
def test_under_curve_nothing_is_asked_of_what_may_be_another_machine(
    host, barred, tmp_path, caplog
):
    daemon = Source(f"tcp://{host}:1", None, encrypted=True)
    daemon.http_port = free_port()
    with closing(EventStrain(CoincideSettings(state_dir=tmp_path, save_far=1), [daemon])) as strain:
        assert ("CURVE" in caplog.text) == barred
        strain.consider(SimpleNamespace(gps_ns=100 * NS, far_hz=None))
    assert ("CURVE" if barred else "refused") in strain.problem


@pytest.mark.parametrize(("given", "needed"), [("save_far", "--state-dir"), ("save_limit", "-far")])
def test_a_setting_that_could_do_nothing_is_refused(given, needed):
    with pytest.raises(InputError, match=needed):
        check_saving(CoincideSettings(**{given: 1.0}))
