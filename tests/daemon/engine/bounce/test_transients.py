"""Bounces are found, timed and left unflagged; glitches are flagged and give few triggers."""

import numpy as np
import pytest

from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst_kernels import Recipe, estimate_spectrum, synthetic_waveforms, train
from support.glitches import GLITCH_KINDS, glitch
from support.real_data import GLITCHES
from support.strain import BEST, add, found, injected, kernel_for, near, noise, times, with_bounces


@pytest.mark.parametrize("recipe", [Recipe(), BEST])
def test_nine_in_ten_real_bounces_at_snr_12_are_timed_within_5_ms(dimmelmeier, o3_h1, recipe):
    """These are the kernel's own waveforms. docs/sensitivity.md has the figure for unseen ones."""
    groups = injected(dimmelmeier * 4, [12] * 544, train(dimmelmeier, o3_h1, 4096, recipe), o3_h1)
    assert (
        np.mean([len(group) == 1 and abs(group[0]["error_s"]) < 0.005 for group in groups]) >= 0.9
    )


def test_nine_in_ten_synthetic_bounces_at_snr_12_are_timed_within_5_ms():
    groups = injected(synthetic_waveforms(200, seed=7), [12] * 200, kernel_for(4096, BEST))
    assert (
        np.mean([len(group) == 1 and abs(group[0]["error_s"]) < 0.005 for group in groups]) >= 0.9
    )


@pytest.mark.parametrize("built_in", [True, False])
def test_unseen_bounces_from_snr_8_to_1000_stay_unflagged(ls_models, shen_models, o3_h1, built_in):
    kernel = train(None if built_in else ls_models, o3_h1, 4096, BEST if built_in else Recipe())
    snrs = np.repeat([8, 15, 40, 150, 1000], 68)
    groups = [group for group in injected(shen_models * 5, snrs, kernel, o3_h1) if group]
    assert len(groups) > 290
    assert np.mean([not any(trigger["flags"] for trigger in group) for group in groups]) >= 0.97
    assert np.mean([len(group) == 1 for group in groups]) >= 0.98
    assert all(trigger["consistency"] < 1 for group in groups[-68:] for trigger in group)


@pytest.mark.parametrize("recipe", [None, BEST])
@pytest.mark.parametrize("kind", GLITCH_KINDS)
def test_a_loud_transient_gives_one_to_three_triggers(kind, recipe):
    random, snrs = np.random.default_rng(0), [100, 1e3, 1e4, 1e6]
    strain = noise(60)
    for index, snr in enumerate(snrs):
        add(strain, 4096, 10 + 12 * index, snr, glitch(kind, random))
    at = np.array(times(found(strain, kernel_for(4096, recipe)).triggers))
    counts = np.histogram(at, 4 + 12 * np.arange(5))[0]
    assert counts.max() <= 3
    assert counts[1:].min() >= 1


@pytest.mark.parametrize("kind", ["noise burst", "tone", "scattering"])
def test_transients_unlike_a_bounce_are_flagged_and_still_published(kind):
    random = np.random.default_rng(1)
    groups = injected([glitch(kind, random) for _ in range(10)], [300] * 10, kernel_for(4096, BEST))
    assert (
        sum(
            bool(group) and group[0]["flags"] == ["glitch"] and group[0]["consistency"] > 1
            for group in groups
        )
        >= 9
    )


@pytest.mark.parametrize("after_s", [1, 3, 10, 40])
def test_a_bounce_after_a_loud_glitch_is_found(after_s):
    strain = with_bounces(80, [25 + after_s], snr=15)
    add(strain, 4096, 25, 1000, glitch("blip", np.random.default_rng(0)))
    triggers = found(strain, kernel_for(4096, BEST)).triggers
    assert times(triggers)[-1:] == near([25 + after_s])
    assert triggers[-1].snr == pytest.approx(15, abs=3)


@pytest.mark.parametrize("apart_s", [0.12, 0.3, 1])
def test_two_bursts_give_two_triggers(apart_s):
    assert times(found(with_bounces(10, [6, 6 + apart_s]), kernel_for(4096)).triggers) == near(
        [6, 6 + apart_s]
    )


@pytest.mark.parametrize("recipe", [Recipe(), BEST])
@pytest.mark.parametrize(("name", "channel", "at_s"), GLITCHES)
def test_real_glitches_give_few_triggers(data, name, channel, at_s, recipe):
    """The O3 glitch has three more bursts after 0.5 s, which are as loud as bounces that count."""
    files = open_files([data / "strain" / name], ReadOptions(channel))
    after = np.array(times(found(files.blocks(), recipe=recipe).triggers, 0)) - at_s
    assert after[(after > -4) & (after < 0.5)] == pytest.approx([0], abs=0.03)
    assert np.sum((after >= 0.5) & (after < 4)) <= (3 if "O3b" in name else 0)


@pytest.mark.parametrize("recipe", [Recipe(), BEST])
@pytest.mark.parametrize(
    ("after_s", "snr"), [(0.5, 20), (0.9, 20), (1.1, 20), (1.75, 20), (2, 100)]
)
def test_a_bounce_among_the_bursts_of_a_real_glitch(data, after_s, snr, recipe):
    files = open_files([data / "strain" / GLITCHES[1][0]], ReadOptions())
    strain = np.concatenate([block.samples for block in files.blocks()])[24 * 4096 : 52 * 4096]
    add(strain, 4096, 21.66 + after_s, snr, shape=estimate_spectrum([strain], 4096))
    assert (
        np.abs(np.array(times(found(strain, recipe=recipe).triggers)) - 21.66 - after_s).min()
        < 0.005
    )


@pytest.mark.parametrize("recipe", [Recipe(), BEST])
@pytest.mark.parametrize("kind", GLITCH_KINDS)
def test_a_bounce_is_published_through_the_ringing_of_a_glitch(o3_h1, kind, recipe):
    random, kernel = np.random.default_rng(2), train(None, o3_h1, 4096, recipe)
    for snr, after_s in (100, 0.5), (700, 0.5), (1000, 0.6), (3000, 1):
        strain = add(noise(12, seed=snr, shape=o3_h1), 4096, 8, snr, glitch(kind, random), o3_h1)
        add(strain, 4096, 8 + after_s, 20, shape=o3_h1)
        assert times(found(strain, kernel).triggers)[-1:] == near([8 + after_s])


def test_a_transient_that_swells_slowly_is_published():
    strain = noise(30)
    strain[16 * 4096 : 20 * 4096] += 100 * noise(4, seed=1) * np.hanning(4 * 4096) ** 2
    assert any(16 < at < 20 for at in times(found(strain, kernel_for(4096, BEST)).triggers))
