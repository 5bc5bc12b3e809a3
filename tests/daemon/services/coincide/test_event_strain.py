"""Which events have their strain saved."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from eigenburst.services.coincide.saving import EventStrain, check_saving
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.values.errors import InputError
from eigenburst.values.gps import NS


def test_those_that_are_or_may_be_rare_enough(tmp_path):
    settings = CoincideSettings(state_dir=tmp_path, save_far=1e-5)
    rates = {100: (1e-6, False), 200: (1e-4, False), 300: (1e-4, True), 400: (None, None)}
    daemon = SimpleNamespace(endpoint="ipc://H1", http_port=None)
    with closing(EventStrain(settings, [daemon])) as strain:
        for second, (far_hz, bound) in rates.items():
            strain.consider(SimpleNamespace(gps_ns=second * NS, far_hz=far_hz, far_is_bound=bound))
    assert "--http" in strain.problem
    notes = (tmp_path / "pending-saves").iterdir()
    assert sorted(note.name[:3] for note in notes) == ["100", "300", "400"]


@pytest.mark.parametrize(("given", "needed"), [("save_far", "--state-dir"), ("save_limit", "-far")])
def test_a_setting_that_could_do_nothing_is_refused(given, needed):
    with pytest.raises(InputError, match=needed):
        check_saving(CoincideSettings(**{given: 1.0}))
