import logging
from types import SimpleNamespace

from eigenburst.cli import eigenburst
from eigenburst.io.formats.alerts import read_alert
from eigenburst.services.demo.drills import Drills
from eigenburst.services.demo.script import Cue
from support.strain import START_NS


def test_the_drill_on_offer_is_for_the_latest_signal_and_goes_to_the_service(tmp_path, caplog):
    caplog.set_level(logging.INFO, "eigenburst")
    drills, started = Drills(tmp_path), []
    drills.start(SimpleNamespace(start=lambda *words: started.extend(words)), [tmp_path / "H1"])
    for second, sites in (1, "HL"), (7, "HL"), (9, "H"):
        drills.offer(Cue(START_NS + second * 10**9, 20, dict.fromkeys(sites)))
    (offer,) = caplog.messages
    file, drop = offer.split()[-2:]
    alert = read_alert(tmp_path / file)
    assert (alert.gps_ns, alert.drill, alert.remarks) == (START_NS + 7 * 10**9, True, ())
    context = eigenburst.commands[started[1]].make_context("", [*map(str, started[2:])])
    assert context.params["drop_dir"] == drop
