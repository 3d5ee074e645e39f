"""What each part of the one-lead recipe contributes: python benchmarks/ingredients.py

Short trainings of a small encoder on PTB-XL's folds 1-5, scored across sessions on folds 6 and 7:
as recorded, and through a simulated finger device. Fold 8 is not touched.
"""

import sys
import tempfile
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from accuracy import config_of
from scipy import signal
from torch.nn.functional import normalize, one_hot

from ecgnet import Refused
from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.metrics import Trials
from ecgnet.models.base import Recogniser
from ecgnet.report.tables import as_markdown
from ecgnet.runs.system import System

SHORT = (
    "experiment=lead1 protocol=cross_session data.train_folds=[1,2,3,4,5] data.validation_folds=[] "
    "data.test_folds=[6,7] model.members=1 model.people=128 model.epochs=1 model.steps=800"
)
SMALL = "model.encoder.widths=[16,32,48,64]"
PHYSICAL = "axis_degrees exercise stretch wave_gain gain cheap_device jitter_ms noise wander"
UNSHARED = "shared_device=0 cheap_device=0.6 highpass_hz=6 noise=0.08"
CHANGES = {
    "the whole recipe": "",
    "another seed": "seed=1",
    "no shared recorders": "model.augment.shared_device=0",
    "filters and noise for each wave instead": " ".join(
        f"model.augment.{setting}" for setting in UNSHARED.split()
    ),
    "no changes between a person's views": " ".join(
        f"model.augment.{k}=0" for k in PHYSICAL.split()
    ),
    "no blending or borrowed changes": "model.augment.blend=0 model.augment.borrowed_change=0",
    "lead I alone": "model.augment.other_leads=0",
    "returning people not favoured": "model.returning_weight=1",
    "AdamW": "model.optimiser=adamw",
    "dense encoder": "model/encoder=dense",
    "angular-margin loss": "model/loss=angular_margin",
    "triplet loss": "model/loss=triplet",
    "contrastive loss": "model/loss=contrastive",
}


def on_finger_device(data: BeatDataModule) -> BeatDataModule:
    """The same split with white noise of about 0.04 mV, then a band of 0.5 to 25 Hz."""
    rng = np.random.default_rng(0)

    def recorded(example: Example) -> Example:
        recording = data.corpus.read(example.clip.entry).select(["I"])
        lead = recording.samples[:, 0] - recording.samples[0, 0]
        lead = lead + rng.normal(0, 0.04 * rng.lognormal(0, 0.5), len(lead))
        band = signal.butter(2, [0.5, 25], "band", fs=recording.fs, output="sos")
        try:
            patterns = data.features(replace(recording, samples=signal.sosfilt(band, lead)))
        except Refused as refusal:
            return replace(example, patterns=None, refusal=str(refusal))
        return replace(example, patterns=patterns, refusal=None)

    other = copy(data)
    other.enrolment, other.probes = ([*map(recorded, s)] for s in (data.enrolment, data.probes))
    return other


def row(name: str, model: Recogniser, splits: dict[str, BeatDataModule]) -> dict[str, str]:
    cells = {"rank-1 % / EER %": name}
    for title, data in splits.items():
        figures = Trials.of(Harness(model, data).scores).summary()
        cells[title] = f"{100 * figures['rank1']:.1f} / {100 * figures['eer']:.1f}"
    print(*cells.values(), sep=", ", file=sys.stderr)
    return cells


def with_plain_cosines(model: Recogniser) -> Recogniser:
    def templates(descriptions: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        return normalize(one_hot(labels).T.float() @ descriptions[:, 0])

    embedder: Any = model.embedder
    embedder.projection.copy_(torch.eye(len(embedder.projection)))
    embedder.polarity = "both"
    embedder.upright.zero_()  # leaves each recording in the polarity that it has
    embedder.templates = templates
    embedder.compare = lambda probes, enrolled: normalize(probes[:, 0]) @ enrolled.T
    return model


def main() -> None:
    rows, splits = [], {}
    for name, change in CHANGES.items():
        config = config_of(f"{SHORT} {change} {'' if 'encoder' in change else SMALL}")
        with tempfile.TemporaryDirectory() as folder:
            (run,) = System(config).train(Path(folder))[0].runs
        splits = splits or {"as recorded": run.data, "finger device": on_finger_device(run.data)}
        rows.append(row(name, run.model, splits))
        if not change:
            print(f"{len(run.people)} people, {len(run.data.probes)} probes", flush=True)
            plain = with_plain_cosines(run.model)
            rows.append(row("plain cosines: no damping, cohort or swap", plain, splits))
    print(as_markdown(rows))


if __name__ == "__main__":
    main()
