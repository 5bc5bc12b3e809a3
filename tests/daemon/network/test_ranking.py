"""The coherent rank and its background, with triggers from the real engine."""

import json
from dataclasses import replace
from functools import cache
from itertools import chain, combinations

import numpy as np
import pytest
from scipy.special import logsumexp

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.analyses.simulation import Injection, Template
from eigenburst.io.formats.messages.reports import as_message
from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.network.sky import SITES, Sources
from eigenburst.values.errors import InputError
from eigenburst.values.evidence import HEIGHT, LAG_S
from eigenburst_kernels import synthetic_waveforms
from eigenburst_kernels.learning.glitches import synthetic_glitches
from support.sky import glitch_template, lal_view, search_site
from support.strain import BEST, START_NS, kernel_for, spectrum

S, WINDOWS = 10**9, Windows()


def triggers_of(templates, snr, seed):
    added = [Injection(START_NS + (4 + 3 * i) * S, each, snr) for i, each in enumerate(templates)]
    kernel = kernel_for(4096, BEST)
    return search_site("H1", kernel, 3 * len(added) + 4, seed, added, track=False).triggers


@cache
def bounce(snr, seed=0, waveform=4):
    template = Template.of(synthetic_waveforms(8, seed=3)[waveform], 4096, spectrum())
    (trigger,) = triggers_of([template], snr, seed)
    return trigger


@cache
def glitches():
    shapes = synthetic_glitches(4096, 40, seed=1)[::2]
    return triggers_of([glitch_template(shape, spectrum()) for shape in shapes], 25, 0)


@cache
def noise_triggers():
    return search_site("H1", kernel_for(4096, BEST), 200, 7, far_hz=2, track=False).triggers


def at(site, time_s, trigger):
    return Single.of(replace(trigger, id="", channel=f"{site}:A", gps_ns=round(time_s * S)))


def rank(*members, windows=WINDOWS):
    return Coincidence.of(members, windows).rank


def test_the_geometry_is_lal_s():
    sources = Sources.draw(20, np.random.default_rng(0))
    angles = list(zip(sources.longitude, sources.latitude, sources.polarisation, strict=True))
    for site in SITES:
        gains, delays = np.transpose([lal_view(site, *each) for each in angles])
        assert sources.gains(site) == pytest.approx(gains, abs=1e-5)
        assert sources.delays_s(site) == pytest.approx(delays, abs=1e-8)
    for first, second in combinations(SITES, 2):
        apart_m = np.linalg.norm(np.subtract(SITES[first][0], SITES[second][0]))
        assert WINDOWS.light_s(first, second) == pytest.approx(apart_m / 299_792_458, abs=1e-6)


@pytest.mark.parametrize(("site", "sign", "delay_s"), [("L1", -1, 0.004), ("V1", 1, -0.015)])
def test_the_rank_is_the_direct_sum_over_sources(site, sign, delay_s):
    members = at("H1", 5, bounce(9)), at(site, 5 + delay_s, bounce(sign * 8, seed=1))
    sources = Sources.draw(100_000, np.random.default_rng(5))
    gains = np.array([sources.gains("H1"), sources.gains(site)])
    volumes, delays = np.hypot(*gains) ** 3, sources.delays_s(site) - sources.delays_s("H1")
    evidence, terms = [each.trigger.evidence for each in members], []
    for first, second in zip(*(each.table for each in evidence), strict=True):
        for i, j in np.ndindex(2, 2):
            z = HEIGHT * np.array([first["heights"][i], second["heights"][j]])
            apart = delay_s + LAG_S * (int(second["lags"][j]) - int(first["lags"][i]))
            if z @ z > 60 and (near := np.abs(delays - apart) < 0.001).any():
                hertz = np.array([first["frequency_hz"], second["frequency_hz"]], float)
                cells = np.prod(8192 / (np.sqrt(2 * np.pi) * hertz * np.abs(z)))
                fit = (z @ gains[:, near] / np.hypot(*gains[:, near])) ** 2 / 2
                weights = volumes[near] / volumes.sum() * cells / (0.002 * 8192)
                terms.append(logsumexp(fit, b=weights))
    others = sum(
        logsumexp([0, e.log_glitch - 16, e.log_power - 16, e.log_bounce - 23]) for e in evidence
    )
    direct = logsumexp(terms) - np.log(len(evidence[0].table)) - others
    assert rank(*members) == pytest.approx(direct, abs=0.7)


def test_one_waveform_a_possible_delay_and_physical_gains_rank_highest():
    first = at("H1", 5, bounce(11))
    best = rank(first, at("L1", 5.003, bounce(-11, seed=1)))
    assert rank(first, at("L1", 5.003, bounce(11, seed=1))) < best - 2
    assert rank(first, at("L1", 5.0145, bounce(-11, seed=1))) < best - 5
    assert rank(first, at("L1", 5.003, bounce(-11, seed=1, waveform=7))) < best - 5
    assert rank(at("H1", 5, bounce(300)), at("L1", 5.003, bounce(-11, seed=1))) < best - 1


def test_two_glitches_rank_below_a_fainter_bounce():
    ranks = [rank(at("H1", 5, a), at("L1", 5.002, b)) for a, b in combinations(glitches(), 2)]
    assert len(ranks) > 100
    assert np.quantile(ranks, 0.9) < rank(at("H1", 5, bounce(9)), at("L1", 5, bounce(-9, seed=1)))


def test_a_third_detector_adds_and_a_glitch_in_it_takes_nothing():
    pair = at("H1", 5, bounce(9)), at("L1", 5.003, bounce(-8, seed=1))
    assert rank(*pair, at("V1", 5.01, bounce(8, seed=2))) > rank(*pair) + 5
    assert min(rank(*pair, at("V1", 5.01, each)) for each in glitches()) >= rank(*pair)


def test_triggers_that_share_no_catalogue_or_site_are_still_ranked():
    def ranks(change, site="L1", windows=WINDOWS):
        pairs = noise_triggers()[:2], (bounce(9), bounce(-9, seed=1))
        return [rank(at("H1", 5, a), at(site, 5, change(b)), windows=windows) for a, b in pairs]

    for faint, clear in (
        ranks(lambda each: replace(each, evidence=None)),
        ranks(lambda each: replace(each, evidence=replace(each.evidence, catalogue="other"))),
        ranks(lambda each: each, "G1", Windows(given_ms={"G1 H1": 25})),
    ):
        assert clear > faint + 5


def stream(sites, seconds, random, glitchy=0.1):
    """Real triggers, dealt out at random times at 2 Hz."""
    return {
        site: [
            at(site, time_s, pool[random.integers(len(pool))])
            for time_s in np.sort(random.choice(10 * seconds, 2 * seconds, replace=False)) / 10
            + random.uniform(0, 0.1, 2 * seconds)
            for pool in [glitches() if random.random() < glitchy else noise_triggers()]
        ]
        for site in sites
    }


@pytest.mark.parametrize("sites", [("H1", "L1"), ("H1", "L1", "V1")])
def test_accidents_among_glitches_come_at_the_rate_of_the_slides(sites):
    seconds = 1500 if len(sites) == 3 else 4000
    singles = stream(sites, seconds, np.random.default_rng(len(sites)))
    events = find_coincidences(chain(*singles.values()), WINDOWS)
    analysed = {site: [(0, seconds * S)] for site in sites}
    background = Background(singles, analysed, WINDOWS, events, budget=10_000)
    counts = seconds * np.array([background.rated(each).far_hz for each in events])
    for expected in 300, 100, 20:
        assert abs(np.sum(counts <= expected) - expected) < 3 * np.sqrt(expected)


def test_the_slides_rank_as_real_coincidences_do():
    singles = stream(("H1", "L1"), 30, np.random.default_rng(4))
    background = Background(singles, {site: [(0, 30 * S)] for site in singles}, WINDOWS, [])
    accidents = [
        each
        for slide in range(1, 60)
        for moved in [[at("L1", (s.gps_ns / S + slide / 2) % 30, s.trigger) for s in singles["L1"]]]
        for each in find_coincidences(singles["H1"] + moved, WINDOWS)
    ]
    accidents.sort(key=lambda each: -each.rank)
    counts = [background.rated(each).far_hz * 59 * 30 - 1 for each in accidents[:100:9]]
    assert counts == pytest.approx(range(1, 101, 9), abs=2)


def test_tiers_give_the_rate_of_all_the_slides():
    singles = stream(("H1", "L1"), 500, np.random.default_rng(0))
    analysed = {site: [(0, 500 * S)] for site in singles}
    whole, tiered = (Background(singles, analysed, WINDOWS, [], size) for size in (10**6, 3000))
    events = find_coincidences(chain(*singles.values()), WINDOWS)
    ratios = [tiered.rated(each).far_hz / whole.rated(each).far_hz for each in events]
    assert ratios == pytest.approx(np.ones(len(events)), rel=0.25)


def test_a_confident_event_leaves_the_background_of_others_and_one_trigger_counts_as_one():
    quiet = stream(("H1", "L1"), 500, np.random.default_rng(1), glitchy=0)
    loud = at("H1", 200.05, bounce(11)), at("L1", 200.05, bounce(-11, seed=1))
    faint = replace(
        Coincidence.of(loud, WINDOWS), members=(quiet["H1"][0], quiet["L1"][0]), rank=21
    )

    def rated(*extra):
        singles = {s: quiet[s] + [each for each in extra if each.detector == s] for s in quiet}
        return Background(singles, {site: [(0, 500 * S)] for site in quiet}, WINDOWS).rated(faint)

    alone, without = rated(loud[0]), rated()
    assert alone.far_hz > 1.5 * without.far_hz
    assert 0.9 < alone.far_triggers < 3
    assert rated(*loud).far_hz == pytest.approx(without.far_hz)


def saved(folder, name, singles, seconds):
    for site, each in singles.items():
        path = folder / f"{name}-{site}.jsonl"
        path.write_text("".join(json.dumps(as_message(s.trigger)) + "\n" for s in each))
        path.with_name(f"{path.name}.segments.txt").write_text(f"0 {seconds}\n")
    return [folder / f"{name}-{site}.jsonl" for site in singles]


def test_events_are_rated_against_other_data_of_the_same_kind(tmp_path, processes):
    random, sites = np.random.default_rng(2), ("H1", "L1")
    short, long = stream(sites, 20, random), stream(sites, 300, random)
    short["H1"].append(at("H1", 10.05, bounce(20)))
    short["L1"].append(at("L1", 10.05, bounce(-20, seed=1)))
    inputs, others = saved(tmp_path, "short", short, 20), saved(tmp_path, "long", long, 300)
    flags = chain(*(("--background", path) for path in others))
    lines = processes.run("coincide", *inputs, *flags, "--json").stdout.splitlines()
    best = max(map(json.loads, lines), key=lambda event: event["rank"])
    assert (best["live_time_s"], best["slides"], best["coherent"]) == (300, 599, True)
    assert best["far_hz"] == pytest.approx(1 / (599 * 300))
    for change, words in (
        (lambda each: [s for s in each if s.trigger.far_hz < 0.1], "stricter threshold"),
        (lambda each: [Single.of(replace(s.trigger, evidence=None)) for s in each], "earlier"),
        (lambda each: [], "no triggers with livetime of H1"),
    ):
        unlike = saved(tmp_path, "unlike", {site: change(long[site]) for site in sites}, 300)
        with pytest.raises(InputError, match=words):
            recorded_events(inputs, (), WINDOWS, unlike)


def test_a_file_searched_more_strictly_is_no_quiet_time(tmp_path):
    loose = saved(tmp_path, "loose", stream(("H1", "L1"), 100, np.random.default_rng(3)), 100)
    rare = {site: [at(site, 500 + 9 * i, bounce(20))] for i, site in enumerate(("H1", "L1"))}
    strict = saved(tmp_path, "strict", rare, 86400)
    for path in strict:
        path.with_name(f"{path.name}.segments.txt").write_text("100 86400\n")
    rates = [event.far_hz for event in recorded_events(loose, (), WINDOWS)]
    assert len(rates) > 5
    for inputs, others in (loose + strict, []), (loose, loose + strict):
        events = recorded_events(inputs, (), WINDOWS, others)
        assert [event.far_hz for event in events] == pytest.approx(rates)


def test_triggers_of_another_kind_neither_bury_an_event_nor_pass_for_quiet():
    def old(single):
        return Single.of(replace(single.trigger, evidence=None))

    new = stream(("H1", "L1"), 100, np.random.default_rng(3))
    half = {site: [*map(old, each[:100]), *each[100:]] for site, each in new.items()}
    pure, mixed = (
        Background(each, {site: [(0, 100 * S)] for site in new}, WINDOWS) for each in (new, half)
    )
    members = at("H1", 200, bounce(8)), at("L1", 200, bounce(-8, seed=1))
    event = Coincidence.of(members, WINDOWS)
    assert mixed.rated(event).far_is_bound
    assert mixed.rated(event).far_hz == pytest.approx(2 * pure.rated(event).far_hz)
    assert pure.rated(Coincidence.of(map(old, members), WINDOWS)).far_hz is None
    triple = Coincidence.of([*members, at("V1", 200, bounce(11, seed=2))], WINDOWS)
    assert pure.rated(triple).far_hz == pure.rated(event).far_hz


def test_two_loud_triggers_that_look_like_glitches_rank_between_noise_and_a_clear_bounce():
    def pair(first, second):
        return rank(at("H1", 100, first), at("L1", 100.002, second))

    loud = max(glitches(), key=lambda trigger: -trigger.log_odds)
    assert loud.log_odds < -10
    accidents = [pair(*each) for each in zip(noise_triggers(), noise_triggers()[1:], strict=False)]
    assert max(accidents) < pair(loud, loud) < pair(bounce(12), bounce(12, seed=1))
    assert max(pair(loud, each) for each in noise_triggers()) < max(accidents)
