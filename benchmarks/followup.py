"""Make the tables of docs/followup.md: alerts in noise with real glitches, and faint bounces."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.units import deg

import public_data
from eigenburst.analyses.coincidence import recorded_events
from eigenburst.analyses.evaluation.efficiency import snr_at_with_error
from eigenburst.analyses.followup.answering import follow_up
from eigenburst.analyses.simulation import Injection, inject, noise_blocks
from eigenburst.engine.search import AnyKernel
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.answers import Answer
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import Span
from eigenburst_kernels import train_spectrogram
from eigenburst_kernels.arrays import Floats
from fit_glitches import without_fold
from network import FOLDS, SITES, kernel_of
from reporting import publish, table
from support.real_data import real_glitches
from support.sky import RATE, placed_injections, varied_glitch
from support.strain import START_NS, found

ALERTS_A_FOLD, APART_S, GLITCH_EVERY_S = 70, 20, 60
PIECES, PIECE_S, TURNS = 5, 280, 5
LEVELS = (0.01, 0.03, 0.1, 0.3, 0.5)
SNRS, EVERY_S, RADIUS_DEG = (5, 10), 3, 5
NEAR_NS = gps.NS // 10
Row = list[str]
Sources = list[tuple[int, float, float]]
_SIDEREAL_DAY_S = 86_164.09


@cache
def kernels_of(site: str) -> list[AnyKernel]:
    return [kernel_of(site), train_spectrogram(None, public_data.o3_curve(site), RATE)]


def search(site: str, seconds: int, seed: int, added: list[Injection]) -> TriggerSet:
    shape, channel = public_data.o3_curve(site), f"{site}:A"
    stream = noise_blocks(
        shape, channel=channel, rate=RATE, start_ns=START_NS, seconds=seconds, block_s=16, seed=seed
    )
    result = found(inject(stream, added), kernels_of(site), far_hz=2)
    triggers = [replace(trigger, snippet=None) for trigger in result.triggers]
    return TriggerSet(channel, triggers, result.spans, dict.fromkeys(SEARCHES, ALWAYS))


def noise_with_glitches(site: str, fold: int) -> TriggerSet:
    """It has one fold's glitches, and a catalogue that was fitted without them."""
    seed, seconds = 100 + FOLDS * SITES.index(site) + fold, APART_S * (ALERTS_A_FOLD + 1)
    random, shape = np.random.default_rng(seed), public_data.o3_curve(site)
    own = [g for g in real_glitches(public_data.folder()) if (g.detector, g.fold) == (site, fold)]
    samples = np.sort(random.integers(3 * RATE, (seconds - 3) * RATE, seconds // GLITCH_EVERY_S))
    added = [
        varied_glitch(own[i % len(own)], shape, START_NS + gps.to_ns(int(at), RATE), random)
        for i, at in enumerate(samples)
    ]
    with without_fold(fold):
        return search(site, seconds, seed, added)


def bounces(count: int) -> tuple[Floats, Sources, list[TriggerSet]]:
    random, shapes = np.random.default_rng(7), {site: public_data.o3_curve(site) for site in SITES}
    snrs = np.exp(random.uniform(*np.log(SNRS), count))
    waveforms = public_data.dimmelmeier("shen")
    plans, sources = placed_injections(waveforms, shapes, snrs, random, EVERY_S)
    seconds = EVERY_S * count + 10
    return snrs, sources, [search(n, seconds, 200 + i, plans[n]) for i, n in enumerate(SITES)]


def answer(sets: list[TriggerSet], time_ns: int, direction: Direction | None) -> Answer:
    return follow_up(Alert(source="typed", series="", gps_ns=time_ns, direction=direction), sets)


def anywhere(random: np.random.Generator) -> Direction:
    dec_deg = float(np.degrees(np.arcsin(random.uniform(-1, 1))))
    return Direction(random.uniform(0, 360), dec_deg, RADIUS_DEG)


def circle(ra: float, dec: float, aside_deg: float, random: np.random.Generator) -> Direction:
    """Its centre lies `aside_deg` from the source, on any side."""
    centre = SkyCoord(ra, dec, unit="rad").directional_offset_by(
        random.uniform(0, 360) * deg, aside_deg * deg
    )
    return Direction(float(centre.ra.deg), float(centre.dec.deg), RADIUS_DEG)


def alert_ns(slot: int) -> int:
    return START_NS + APART_S * (slot + 1) * gps.NS


def noise_rows(folds: list[list[TriggerSet]]) -> Iterator[Row]:
    count, random = len(folds) * ALERTS_A_FOLD, np.random.default_rng(1)
    yield ["If uniform", *(f"{level * count:.1f}" for level in LEVELS)]
    cases = {
        "H1 and L1": (slice(2), False),
        "H1 and L1, with a direction": (slice(2), True),
        "H1 alone": (slice(1), False),
        "L1 alone, with a direction": (slice(1, 2), True),
    }
    for name, (which, aimed) in cases.items():
        p_values = np.array(
            [
                answer(sets[which], alert_ns(slot), anywhere(random) if aimed else None).p_value
                for sets in folds
                for slot in range(ALERTS_A_FOLD)
            ]
        )
        yield [name, *(str(np.sum(p_values <= level)) for level in LEVELS)]


def shifted(found: TriggerSet, piece: int) -> TriggerSet:
    """One short piece of it, moved to the start."""
    by_ns = piece * PIECE_S * gps.NS
    part = found.within(START_NS + by_ns, START_NS + by_ns + PIECE_S * gps.NS)
    return replace(
        part,
        triggers=[replace(each, gps_ns=each.gps_ns - by_ns, id="") for each in part.triggers],
        spans=[Span(s.start_ns - by_ns, s.end_ns - by_ns, s.reason) for s in part.spans],
    )


def short_rows(folds: list[list[TriggerSet]]) -> Iterator[Row]:
    """Pieces of H1 meet other pieces of L1, which gives many more chance coincidences."""
    first, second = (
        [shifted(found, piece) for found in own for piece in range(PIECES)]
        for own in zip(*folds, strict=True)
    )
    p_values = np.array(
        [
            answer([ours, second[at - turn]], alert_ns(slot), None).p_value
            for turn in range(1, TURNS + 1)
            for at, ours in enumerate(first)
            for slot in range(PIECE_S // APART_S - 1)
        ]
    )
    yield ["If uniform", *(f"{level * len(p_values):.1f}" for level in LEVELS)]
    yield ["H1 and L1", *(str(np.sum(p_values <= level)) for level in LEVELS)]


def moved(quiet: TriggerSet, loud: TriggerSet, from_ns: int, to_ns: int) -> TriggerSet:
    """The triggers about one injection take the place of those about another time."""
    reach_ns = EVERY_S * gps.NS // 2
    kept = [each for each in quiet.triggers if abs(each.gps_ns - to_ns) >= reach_ns]
    taken = [
        replace(each, gps_ns=each.gps_ns - from_ns + to_ns, id="")
        for each in loud.triggers
        if abs(each.gps_ns - from_ns) < reach_ns
    ]
    return replace(quiet, triggers=kept + taken)


def bounce_rows(
    folds: list[list[TriggerSet]], snrs: Floats, sources: Sources, loud: list[TriggerSet]
) -> Iterator[Row]:
    random = np.random.default_rng(2)
    names = "No direction", "At the centre of a circle", "On its edge"
    shown = np.zeros((len(names), len(snrs)))
    for index, (from_ns, ra, dec) in enumerate(sources):
        time_ns = alert_ns(index // len(folds) % ALERTS_A_FOLD)
        pairs = zip(folds[index % len(folds)], loud, strict=True)
        sets = [moved(*pair, from_ns, time_ns) for pair in pairs]
        ra += 2 * np.pi * (time_ns - from_ns) / gps.NS / _SIDEREAL_DAY_S
        right = [circle(ra, dec, aside_deg, random) for aside_deg in (0, RADIUS_DEG)]
        for row, direction in zip(shown, [None, *right], strict=True):
            said = answer(sets, time_ns, direction)
            is_named = said.loudest and abs(said.loudest.gps_ns - time_ns) < NEAR_NS
            row[index] = bool(is_named and said.p_value and said.p_value < 0.01)
    for name, row in zip(names, shown, strict=True):
        yield efficiency_row(name, snrs, row)


def event_rows(
    quiet: list[TriggerSet], snrs: Floats, sources: Sources, loud: list[TriggerSet]
) -> Iterator[Row]:
    """What `coincide` makes of the same bounces, with the bounce search alone."""
    quiet, loud = (
        [
            TriggerSet(s.channel, [t for t in s.triggers if t.search == BOUNCE], s.spans)
            for s in sets
        ]
        for sets in (quiet, loud)
    )
    events = recorded_events(loud, (), Windows(), quiet)
    near = [[e.far_hz or 1 for e in events if abs(e.gps_ns - at) < NEAR_NS] for at, _, _ in sources]
    rates = np.array([min(own, default=np.inf) for own in near])
    yield efficiency_row("`coincide`, at 1/day", snrs, 1.0 * (rates <= 1 / 86_400))
    yield efficiency_row("`coincide`, at any FAR", snrs, 1.0 * np.isfinite(rates))


def efficiency_row(name: str, snrs: Floats, shown: Floats) -> Row:
    value, error = snr_at_with_error(0.5, snrs, shown, 0)
    needed = f"{value:.2f} ± {error:.2f}" if value and error else f"over {SNRS[1]}"
    faint = (snrs >= 7) & (snrs <= 7.5)
    return [name, needed, f"{shown[faint].sum():.0f} of {faint.sum()}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--injections", type=int, default=272)
    parser.add_argument("--write", action="store_true", help="update docs/followup.md")
    arguments = parser.parse_args()
    folds = [[noise_with_glitches(site, fold) for site in SITES] for fold in range(FOLDS)]
    header = ["Alerts with p at most", *map(str, LEVELS)]
    publish("followup.md", "noise", table(header, noise_rows(folds)), arguments.write)
    publish("followup.md", "short", table(header, short_rows(folds)), arguments.write)
    header = ["", "SNR at which half are found", "Found at SNR 7 to 7.5"]
    loud = bounces(arguments.injections)
    rows = [*bounce_rows(folds, *loud), *event_rows(folds[0], *loud)]
    publish("followup.md", "bounces", table(header, rows), arguments.write)


if __name__ == "__main__":
    main()
