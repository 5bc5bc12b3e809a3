"""Make docs/sensitivity.md: tune on the `_ls` models, then measure on the `_shen` models."""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np

import public_data
from eigenburst.analyses.evaluation.campaign import Campaign
from eigenburst.analyses.evaluation.report import make_report
from eigenburst.analyses.plots.evaluation import plot_evaluation
from eigenburst.analyses.plots.kernel import plot_kernel
from eigenburst.analyses.simulation import Template
from eigenburst.analyses.training import Noise
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.curves import read_curve
from eigenburst_kernels import Kernel, Recipe, Waveform, deflection_kept, train
from needed_snr import Trials
from reporting import DOCS, publish, table

PAGE = "sensitivity.md"
RATE = 16384
FAR_HZ = 1 / 86400
FOLDS = (("s11", "e15"), ("s15", "e20"), ("s20",), ("s40",))
"""Progenitor stars: each fold is scored by a kernel trained on the other stars."""


class Study:
    def __init__(self, injections: int, write: bool) -> None:
        self.injections, self.write = injections, write
        self.noise = Noise(public_data.o3_h1(), RATE, "o3_h1.txt")
        self.trials = Trials(self.noise.spectrum, RATE, FAR_HZ)
        self.ls = public_data.dimmelmeier("ls")
        self.ls_templates = self.templates(self.ls)

    def templates(self, waveforms: list[Waveform]) -> list[Template]:
        return [Template.of(waveform, RATE, self.noise.spectrum) for waveform in waveforms]

    def train(self, waveforms: list[Waveform] | None, recipe: Recipe) -> Kernel:
        return train(waveforms, self.noise.spectrum, RATE, recipe)

    def cross_validated(self, recipe: Recipe) -> float:
        needed = []
        for stars in FOLDS:
            held = [waveform.name.split("_")[1][:3] in stars for waveform in self.ls]
            kernel = self.train(
                [w for w, out in zip(self.ls, held, strict=True) if not out], recipe
            )
            needed += [
                *self.trials.quadratic(
                    kernel, [t for t, out in zip(self.ls_templates, held, strict=True) if out], 60
                )
            ]
        return float(np.median(needed))

    def best_recipe(self) -> Recipe:
        """The lowest rank within 0.5% of the best score: more filters cost time."""
        ranks, weightings = (1, 2, 4, 8, 12, 16), ("deflection", "likelihood")
        scores = {
            (w, rank): self.cross_validated(Recipe(rank=rank, weights=w))
            for rank in ranks
            for w in weightings
        }
        rows = [[w, *(f"{scores[w, rank]:.2f}" for rank in ranks)] for w in weightings]
        publish(
            PAGE, "ranks", table(["Weights", *(f"rank {rank}" for rank in ranks)], rows), self.write
        )
        weights, rank = next(
            key for key, score in scores.items() if score <= 1.005 * min(scores.values())
        )
        return Recipe(rank=rank, weights=weights)

    def tuned(self, recipes: list[Recipe]) -> Kernel:
        def score(kernel: Kernel) -> float:
            return float(np.median(self.trials.quadratic(kernel, self.ls_templates)))

        kernels = []
        for recipe in recipes:
            try:
                kernels.append(self.train(self.ls, recipe))
            except ValueError:
                continue  # The tile holds no bin at this window.
        return min(kernels, key=score)

    def evaluate(
        self,
        kernels: dict[str, Kernel],
        waveforms: list[Waveform],
        count: int,
        snr_range: tuple[float, float],
        track: bool = False,
    ) -> dict:
        campaign = Campaign(
            kernels=list(kernels.values()),
            templates=self.templates(waveforms),
            noise=self.noise,
            settings=SearchSettings(far_hz=FAR_HZ, track=track),
            count=count,
            snr_range=snr_range,
            background_s=count + 100,
            seed=0,
        )
        return make_report(campaign, list(kernels), 10)

    def matched_rows(self, shen: list[Template]) -> list[list[str]]:
        singles = [self.train([waveform], Recipe(rank=1)).bank for waveform in self.ls]
        taps = np.array([np.roll(bank.taps[0], singles[0].delay - bank.delay) for bank in singles])
        needed = {
            f"a bank of the {len(taps)} `_ls` waveforms as matched filters": self.trials.matched(
                taps, singles[0].delay, shen
            ),
            "the limit: a matched filter that knows the waveform": np.concatenate(
                [
                    self.trials.matched(*self.trials.ideal_filter(template), [template])
                    for template in shen
                ]
            ),
        }
        random = np.random.default_rng(0)

        def cell(values: np.ndarray, share: float) -> str:
            again = np.quantile(random.choice(values, (200, len(values))), share, axis=1)
            return f"{np.quantile(values, share):.2f} ± {again.std():.2f}"

        return [
            [name, cell(values, 0.5), cell(values, 0.9), "", ""] for name, values in needed.items()
        ]


def row(result: dict) -> list[str]:
    snrs = [
        f"{result[f'snr_{p}']:.2f} ± {result[f'snr_{p}_error']:.2f}"
        if result[f"snr_{p}"]
        else "over 30"
        for p in (50, 90)
    ]
    return [
        result["name"],
        *snrs,
        f"{result['distance_50_kpc']:.0f}",
        f"{result['timing']['p90_ms']:.1f}",
    ]


def eigenvalue_table(study: Study) -> str:
    virgo = read_curve(public_data.folder() / "noise" / "VIRGO_DesignSensitivityH.txt", "asd")
    rows = [["the paper: 25 models of 2002", "0.627", "0.181", "", "", "99%"]]
    for name, waveforms in (
        ("ours: 136 models of 2008", public_data.dimmelmeier()),
        ("ours: built-in synthetic", None),
    ):
        values = train(waveforms, virgo, 20000).bank.eigenvalues
        rows.append(
            [name, *(f"{value:.3f}" for value in values[:4]), f"{deflection_kept(values)[1]:.1%}"]
        )
    return table(["Catalogue", "γ₀", "γ₁", "γ₂", "γ₃", "Deflection kept by two"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--injections", type=int, default=10_000)
    parser.add_argument("--write", action="store_true", help="update the docs page and its figures")
    arguments = parser.parse_args()
    study = Study(arguments.injections, arguments.write)
    best = study.best_recipe()
    tiles = product(
        (0.003, 0.005, 0.0065, 0.008, 0.01, 0.0128, 0.0256), (60.0, 200.0), (500.0, 800.0, 1100.0)
    )
    power = study.tuned(
        [Recipe(method="excess-power", window_s=w, tile_hz=(low, high)) for w, low, high in tiles]
    )
    alf = study.tuned(
        [
            Recipe(method="alf", window_s=ms / 1e3)
            for ms in (0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6)
        ]
    )
    name, tile = (
        f"rank {best.rank}, {best.weights} weights",
        "{:.0f} to {:.0f} Hz".format(*power.recipe.tile_hz),
    )
    kernels = {
        "the paper's: rank 2, deflection weights": study.train(study.ls, Recipe()),
        f"the best: {name}": study.train(study.ls, best),
        "the best, from the built-in catalogue": study.train(None, best),
        f"excess power, tuned: {1e3 * power.recipe.window_s:g} ms, {tile}": power,
        f"ALF, tuned: {1e3 * alf.recipe.window_s:g} ms": alf,
    }
    shen = public_data.dimmelmeier("shen")
    report = study.evaluate(kernels, shen, study.injections, (4, 18))
    winner = list(kernels.values())[1]
    tracked = study.evaluate(
        {"the best, with tracking on": winner}, shen, study.injections // 2, (5, 14), track=True
    )
    rows = [
        *map(row, report["kernels"] + tracked["kernels"]),
        *study.matched_rows(study.templates(shen)),
    ]
    header = ["Detector", "SNR at 50%", "SNR at 90%", "kpc at 50%", "90% timed within (ms)"]
    publish(PAGE, "contest", table(header, rows), study.write)
    publish(PAGE, "eigenvalues", eigenvalue_table(study), study.write)
    if study.write:
        plot_evaluation(report, DOCS / "images" / "sensitivity.png")
        origin = {"catalogue": "Dimmelmeier et al. 2008, _ls", "noise": "o3_h1.txt"}
        plot_kernel(replace(winner, origin=origin), DOCS / "images" / "kernel.png")


if __name__ == "__main__":
    main()
