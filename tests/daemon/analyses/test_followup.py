"""The answer to an alert: its account of the window, its candidate, and its p-value."""

import json
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from eigenburst.analyses.followup import nearby
from eigenburst.analyses.followup.answering import follow_up
from eigenburst.analyses.followup.sentence import lines, sentence
from eigenburst.cli import eigenburst
from eigenburst.io.formats.messages.answers import answer_map
from eigenburst.io.formats.triggers.export import Destination, export
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.network.sight import Sight
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.errors import InputError
from eigenburst.values.gps import NS
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import SEARCHES
from eigenburst.values.segments import Segment, Span
from release.record import STORED
from support.commands import printed
from support.strain import START_NS

AT_S = 500


def ns(seconds):
    return START_NS + round(seconds * NS)


def alert(at_s=AT_S, **more):
    return Alert(source="typed", series="1", gps_ns=ns(at_s), **more)


def trigger(site, at_s, log10_far_hz, search="bounce", flags=()):
    snr = (2 * np.log(10) * (3 - log10_far_hz)) ** 0.5
    return Trigger(
        channel=f"{site}:A",
        gps_ns=ns(at_s),
        statistic=snr**2,
        snr=float(snr),
        far_hz=10.0**log10_far_hz,
        log10_far_hz=log10_far_hz,
        search=search,
        flags=flags,
    )


def record(site, *added, on=((0, 1000),), rate_hz=0.5, seed=0, searches=("bounce",), spans=()):
    """Poisson noise, whose FARs are even up to the threshold, and triggers (time, log₁₀ FAR)."""
    random = np.random.default_rng([seed, ord(site[0])])
    triggers = [
        trigger(site, at_s, float(np.log10(rate_hz * random.random())), search)
        for search in searches
        for start, end in on
        for at_s in random.uniform(start, end, random.poisson(rate_hz * (end - start)))
    ]
    triggers += [trigger(site, *each) for each in added]
    account = [Span(ns(a), ns(b), why) for a, b, why in (*((*s, "analysed") for s in on), *spans)]
    return TriggerSet(
        f"{site}:A",
        sorted(triggers, key=lambda each: each.gps_ns),
        sorted(account, key=lambda span: span.start_ns),
        dict.fromkeys(searches, ALWAYS),
    )


def journal(path, *parts):
    """Each part is a set of triggers, and log₁₀ of its threshold's FAR."""
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as writer:
        for found, limit in parts:
            for each in found.triggers:
                writer.add(each, limit)
            for span in found.spans:
                writer.add_span(found.channel, span, limit)
            writer.flush()
    return path


def run(*arguments):
    return printed("followup", *arguments)


@pytest.mark.parametrize("sites", [["H1"], ["H1", "L1"], ["H1", "L1", "V1"]])
def test_p_values_of_noise_with_glitches_are_uniform_or_safe(sites):
    """Each alert has its own short stretch, which is where a loose method goes wrong."""
    random, p_values, count = np.random.default_rng(1), [], 200 if len(sites) < 3 else 60
    for seed in range(count):
        sets = []
        for site in sites:
            glitches = [(at, -random.uniform(3, 30)) for at in random.uniform(0, 120, 2)]
            on = [(0, 120 if site != "V1" else 62)]
            sets.append(record(site, *glitches, on=on, seed=seed, rate_hz=0.3, searches=SEARCHES))
        p_values.append(follow_up(alert(60), sets, 5).p_value)
    for level in 0.02, 0.1, 0.3, 0.6:
        due = count * level
        assert np.sum(np.array(p_values) <= level) <= due + 2.5 * (due * (1 - level)) ** 0.5
    assert np.mean(np.array(p_values) <= 0.6) > 0.35


def test_one_detector_gets_the_share_of_windows_that_do_as_well():
    """Three of 49 like windows hold a louder trigger, and the candidate counts as a fourth."""
    louder = [(at_s, -9) for at_s in (100, 300, 800)]
    said = follow_up(alert(), [record("H1", (503, -8), *louder)])
    assert (said.loudest.gps_ns, said.p_is_bound) == (ns(503), False)
    assert said.p_value == pytest.approx(1 - (49 / 50) ** 4)
    curve = said.background
    assert curve.windows == 49
    assert curve.shares[curve.scores.index(curve.score)] == said.p_value
    assert (np.diff(curve.scores) > 0).all() and (np.diff(curve.shares) <= 0).all()


def test_a_second_search_and_a_second_signal_only_raise_the_p_value():
    def chance(searches, again=()):
        times = 502, *again
        sets = [record(s, *((at, -1.7) for at in times), searches=searches) for s in ("H1", "L1")]
        return follow_up(alert(), sets).p_value

    assert chance(["bounce"]) < chance(SEARCHES) < 0.01
    assert chance(["bounce"]) <= chance(["bounce"], again=[700]) < 0.01


def test_a_glitch_does_not_bury_a_faint_coincidence():
    said = follow_up(alert(), [record("H1", (502, -3), (495, -90)), record("L1", (502.004, -3))])
    assert [each.gps_ns for each in said.loudest.triggers] == [ns(502), ns(502.004)]
    assert said.p_value < 0.01
    assert "A candidate stands out" in sentence(said)
    assert [each.gps_ns for each in said.other_loud] == [ns(495)]
    assert "H1 also had a loud candidate, of SNR 20.7" in said.notices[-1]


@pytest.mark.parametrize("louder", SEARCHES)
def test_both_searches_of_one_moment_make_one_event_that_the_louder_leads(louder):
    def sets(apart_s):
        (other,) = {*SEARCHES} - {louder}
        added = (502, -20, louder), (502 + apart_s, -6, other)
        keys = {"on": [(450, 550)], "searches": SEARCHES}
        return [record(site, *added, **keys) for site in ("H1", "L1")]

    said, apart = (follow_up(alert(), sets(apart_s)) for apart_s in (0.2, 5))
    (companion,) = said.loudest.companions
    assert said.loudest.search == louder != companion.search
    assert f"the {companion.search} search saw it too" in sentence(said)
    assert sum(line.startswith("candidate") for line in lines(said)) == 4
    assert not apart.loudest.companions


def test_a_second_loud_coincidence_is_listed_as_one():
    said = follow_up(alert(), [record(s, (502, -40), (507, -20)) for s in ("H1", "L1")])
    assert [(each.gps_ns, each.detectors) for each in said.other_loud] == [(ns(507), ("H1", "L1"))]


def test_a_loud_trigger_that_is_taken_for_a_glitch_is_not_hidden():
    added = (502, -400, "bounce", ("glitch",)), (100, -4)
    said = follow_up(alert(), [record("H1", *added, (497, -3.5), rate_hz=0)])
    assert said.loudest.gps_ns == ns(497)
    assert "ranked below it, is a bounce trigger of H1 alone with SNR 43.1" in sentence(said)
    assert answer_map(said)["other_loud"][0]["gps_ns"] == ns(502)


@pytest.mark.parametrize("other_on", [[(0, 1000)], [(0, 400)], [(460, 540)]])
def test_a_loud_single_is_named_whatever_the_other_detector_did(other_on):
    said = follow_up(alert(), [record("H1", (502, -40)), record("L1", on=other_on)])
    assert (said.loudest.gps_ns, said.p_is_bound) == (ns(502), True)
    assert 1 / 50 <= said.p_value + 1e-12 < 0.05


def test_a_chance_pair_is_not_named_before_a_loud_single_for_want_of_background():
    on = [(480, 525)]
    sets = [record("H1", (502, -40), (495, -0.6), on=on), record("L1", (495, -0.6), on=on)]
    said = follow_up(alert(), sets)
    assert (said.loudest.gps_ns, said.p_is_bound) == (ns(502), True)
    assert "too little background" in sentence(said)


def test_a_loud_trigger_with_a_chance_partner_is_in_its_own_background():
    """One in 17 such triggers meets noise, and one in five lies in the window."""
    on = [(450, 550)]
    sets = [record("H1", (502, -40), on=on, rate_hz=2), record("L1", (502, 0.2), on=on, rate_hz=2)]
    assert follow_up(alert(), sets).p_value > 0.008


def test_no_background_gives_one_and_says_so():
    said = follow_up(alert(), [record(s, (502, -40), on=[(490, 510)]) for s in ("H1", "L1")])
    assert (said.p_value, said.p_is_bound, said.background) == (1, True, None)
    assert said.loudest.detectors == ("H1", "L1")
    assert "no background" in said.notices[-1]
    assert sentence(said).endswith("too little background to say how rare it is.")


def test_a_third_detector_that_has_just_begun_costs_the_others_nothing():
    pair = [record(site, (502, -4)) for site in ("H1", "L1")]
    late = record("V1", on=[(489, 511)])
    assert follow_up(alert(), [*pair, late]).p_value == follow_up(alert(), pair).p_value < 0.001


def test_no_candidate_is_not_the_same_as_no_data():
    quiet = follow_up(alert(), [record("H1", rate_hz=0)])
    assert (quiet.loudest, quiet.p_value, quiet.p_is_bound) == (None, 1, False)
    assert sentence(quiet).startswith("No candidate")
    assert "the spectrogram search did not run" in quiet.notices[-1]
    down = [record(site, on=[(0, 400)], spans=[(400, 495, "state")]) for site in ("H1", "L1")]
    said = follow_up(alert(), down)
    assert (said.loudest, said.p_value, said.exclusions) == (None, None, ())
    assert sentence(said).startswith("There are no analysed data")
    assert said.detectors["L1"].not_analysed_s == {"state": 5, "beyond_record": 15}


def test_half_a_window_is_set_against_half_windows():
    found = record("H1", (492, -30), on=[(0, 500), (510, 1000)], spans=[(500, 504, "zeros")])
    said = follow_up(alert(), [found])
    assert said.detectors["H1"].analysed == said.detectors["H1"].searches["bounce"].analysed == 0.5
    assert said.detectors["H1"].not_analysed_s == {"zeros": 4, "unrecorded": 6}
    assert said.p_value == pytest.approx(1 / 99)
    assert "no detector analysed the very time" in said.notices[0]


def test_a_trigger_in_time_that_is_not_analysed_is_still_named():
    said = follow_up(alert(), [record("H1", (501, -30), on=[(0, 500), (510, 1000)])])
    assert said.loudest.gps_ns == ns(501)
    assert said.p_value == pytest.approx(1 / 50)
    bare = follow_up(alert(), [TriggerSet("H1:A", [trigger("H1", 501, -30)], [])])
    assert (bare.loudest.gps_ns, bare.p_value) == (ns(501), None)
    assert "no livetime" in bare.notices[0]
    assert "--segments H1=FILE" in bare.notices[0]
    assert sentence(bare).endswith(
        "we cannot tell, though the record holds a bounce trigger of H1 alone with SNR 12.3, "
        "1.000 s after that time."
    )


def test_time_at_a_stricter_threshold_is_no_background(tmp_path):
    deep = record("H1", (502, -30), on=[(400, 600)], rate_hz=0.1)
    strict = record("H1", on=[(600, 5000)], rate_hz=1e-3)
    said = follow_up(alert(), [journal(tmp_path / "H1", (deep, -1), (strict, -3))])
    assert said.p_value == pytest.approx(1 / 10)
    deep = record("H1", (502, -30), on=[(400, 600)])
    assert follow_up(alert(), [deep, strict]).p_value == pytest.approx(1 / 10)


def test_only_a_bounded_part_of_a_journal_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(nearby, "ENOUGH", 20)
    found = record("H1", (2502, -30), on=[(0, 5000)], rate_hz=0.03)
    for source in journal(tmp_path / "H1", (found, -1.5)), found:
        said = follow_up(alert(2500), [source])
        assert 20 < said.background.windows < 70
        assert said.p_value == pytest.approx(1 / (said.background.windows + 1))


@pytest.mark.parametrize("suffix", [".jsonl", ".h5", ".csv", "/"])
def test_the_command_answers_alike_from_a_journal_and_from_files(tmp_path, suffix):
    sets = [record(site, (502, -5), on=[(300, 700)], rate_hz=0.1) for site in ("H1", "L1")]
    path = f"{tmp_path}/H1{suffix}"
    export(sets[0], Destination.of(path, ()))
    state = journal(tmp_path / "L1", (sets[1], -1))
    said = json.loads(run(path, state, "--at", ns(AT_S) // NS, "--window", 4, "--json"))
    assert (said["v"], said["start_ns"], said["end_ns"]) == (1, ns(496), ns(504))
    assert [said["detectors"][site]["analysed"] for site in ("H1", "L1")] == [1, 1]
    assert said["loudest"]["detectors"] == ["H1", "L1"]
    assert said["p_value"] == pytest.approx(follow_up(alert(), sets, 4).p_value)


def test_files_of_the_first_release_and_a_list_of_segments(tmp_path):
    files = [STORED / f"scan-1-{site}.jsonl" for site in ("H1", "L1")]
    at = json.loads(files[0].read_text().splitlines()[0])["gps_ns"] // NS
    whole = json.loads(run(*files, "--at", at, "--json"))
    assert whole["loudest"]["detectors"] == ["H1", "L1"]
    bare = [shutil.copy(path, tmp_path) for path in files]
    assert json.loads(run(*bare, "--at", at, "--json"))["p_value"] is None
    lists = [f"--segments={path.stem[-2:]}={path}.segments.txt" for path in files]
    given = json.loads(run(*bare, "--at", at, "--json", *lists, "--segments=V1=none.txt"))
    assert (given["p_value"], given["detectors"]) == (whole["p_value"], whole["detectors"])
    assert "V1=none.txt: is not used" in given["notices"][0]


@pytest.mark.parametrize(("kind", "mark"), [("drill", "DRILL"), ("retraction", "RETRACTED")])
@pytest.mark.parametrize("at_s", [AT_S, 5000])
def test_drills_and_retractions_are_marked(kind, mark, at_s):
    said = follow_up(alert(at_s, **{kind: True}), [record("H1")])
    assert next(lines(said)).startswith(mark)
    assert answer_map(said)[kind] and answer_map(said)["alert"][kind]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "exactly one"),
        (["--at", "5", "--alert", "a.json"], "exactly one"),
        (["--at", "1e9", "--window", "1e9"], "out of range"),
        (["--at", "1e9", "absent"], "no such file"),
    ],
)
def test_bad_requests_name_their_cause(tmp_path, arguments, words):
    with pytest.raises(InputError, match=words):
        run(journal(tmp_path / "H1"), *arguments)


@pytest.mark.parametrize("bad", ["--at=noon", "--at=-4", "--at=nan", "--window=0", "--window=nan"])
def test_bad_times_and_windows_are_usage_errors(bad):
    result = CliRunner().invoke(eigenburst, ["followup", "H1", "--at=5", bad])
    assert result.exit_code == 2
    assert bad.partition("=")[0] in result.output


def test_a_retraction_with_no_time_cannot_be_followed_up():
    with pytest.raises(InputError, match="retracts"):
        follow_up(replace(alert(retraction=True), gps_ns=None), [record("H1")])


@pytest.mark.parametrize(("dec", "radius", "chance"), [(-29, 5, 0.9), (89, 20, 0.68), (10, 0, 0.9)])
def test_a_circle_holds_its_share_of_the_sources_by_lal(dec, radius, chance):
    lal = pytest.importorskip("lal")
    sources = Sight(Direction(266, dec, radius, chance), Segment(ns(0), ns(0))).sources()
    ra = sources.longitude + lal.GreenwichMeanSiderealTime(START_NS // NS) - np.radians(266)
    up, out = np.sin(np.radians(dec)), np.cos(np.radians(dec))
    near = up * np.sin(sources.latitude) + out * np.cos(sources.latitude) * np.cos(ra)
    inside = np.mean(np.degrees(np.arccos(near.clip(-1, 1))) <= radius + 1e-3)
    assert inside == pytest.approx(chance if radius else 1, abs=0.015)
