"""What the figures show, read back from their axes."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from eigenburst.analyses.evaluation.campaign import Campaign
from eigenburst.analyses.evaluation.report import make_report
from eigenburst.analyses.plots import figure
from eigenburst.analyses.plots.evaluation import plot_evaluation
from eigenburst.analyses.plots.kernel import plot_kernel
from eigenburst.analyses.plots.scan import scan_figure, scan_with_trace
from eigenburst.analyses.simulation import Template
from eigenburst.analyses.training import Noise
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.gps import NS
from eigenburst_kernels import Recipe, synthetic_waveforms, train
from support.strain import CHANNEL, START_NS, blocks, kernel_for, noise, spectrum, with_bounces


@pytest.fixture
def axes_of(monkeypatch, tmp_path):
    saved = []
    monkeypatch.setattr(figure, "save", lambda drawing, _: saved.append(drawing))

    def draw(plot, subject):
        plot(subject, tmp_path / "plot.png")
        return saved.pop().axes

    return draw


def traced(strain, **settings):
    files = SimpleNamespace(
        channel=CHANNEL,
        segments=[(START_NS, START_NS + len(strain) // 4096 * NS)],
        blocks=lambda: blocks(strain),
    )
    return scan_with_trace(files, SearchSettings(track=False, **settings), kernel_for(4096))


def test_an_evaluation_keeps_shares_within_bounds_and_shows_counts_of_zero(axes_of):
    campaign = Campaign(
        kernels=[kernel_for(4096)],
        templates=[Template.of(each, 4096, spectrum()) for each in synthetic_waveforms(4, seed=1)],
        noise=Noise(spectrum(), 4096, "noise"),
        settings=SearchSettings(far_hz=1 / 86400, track=False),
        count=20,
        snr_range=(2, 30),
        background_s=20,
        seed=0,
    )
    report = make_report(campaign, ["kernel"], 10)
    by_snr, by_distance, _, alarms = axes_of(plot_evaluation, report)
    for axis in by_snr, by_distance:
        assert "1/day" in axis.get_title()
        shares = np.concatenate([path.vertices[:, 1] for path in axis.collections[0].get_paths()])
        assert (shares.min(), shares.max()) == pytest.approx((0, 1), abs=0.01)
    (result,) = report["kernels"]
    empty = [row["requested_hz"] for row in result["false_alarms"] if not row["triggers"]]
    limits = next(line for line in alarms.lines if line.get_marker() == "v")
    assert empty
    assert list(limits.get_xdata()) == empty
    assert limits.get_ydata() == pytest.approx(2.303 / result["background_s"], rel=1e-3)


@pytest.mark.parametrize(("rank", "drawn", "words"), [(12, 12, "All 12"), (20, 16, "16 of 20")])
def test_a_kernels_figure_says_how_many_filters_it_draws(axes_of, rank, drawn, words):
    kernel = train(synthetic_waveforms(24, seed=1), spectrum(), 4096, Recipe(rank=rank))
    for axis in axes_of(plot_kernel, kernel)[4:6]:
        assert len(axis.lines) == drawn
        assert words in axis.get_title()


def test_crowded_triggers_get_labels_that_do_not_overprint():
    drawing = scan_figure(traced(with_bounces(60, np.arange(20, 32, 1.5)), far_hz=1 / 86400))
    drawing.draw_without_rendering()
    boxes = [label.get_window_extent() for label in drawing.axes[0].texts]
    assert len(boxes) >= 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert "threshold: 1/day in Gaussian noise" in [t.get_text() for t in drawing.legends[0].texts]


def test_a_threshold_set_by_probability_has_the_rate_that_gives_the_same_threshold():
    by_chance = traced(noise(8), pfa=1e-9)
    by_rate = traced(noise(8), far_hz=by_chance.far_hz["bounce"])
    assert np.nanmax(by_rate.envelopes["bounce"].thresholds) == pytest.approx(
        np.nanmax(by_chance.envelopes["bounce"].thresholds), rel=1e-3
    )
