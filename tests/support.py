"""Small cohorts, and ways to run ecgnet on them."""

import csv
import json
import sys
from copy import deepcopy
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
from lightning import Trainer

from ecgnet.cli.hydra_apps import compose_config
from ecgnet.cli.main import main
from ecgnet.data.corpora.synthetic import Synthetic
from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.protocols import CrossSession
from ecgnet.features import Patterns, Slopes

ROOT = Path(__file__).parents[1]
SIZES = {"n_people": 10, "n_validation_people": 3, "n_train_people": 6, "n_sessions": 2, "fs": 125}
SMALL = [f"data.{key}={value}" for key, value in SIZES.items()] + ["data.leads=[I,II]"]
TINY_SIAMESE = [
    "model=siamese",
    "model.encoder.widths=[4,8]",
    "model.encoder.dim=8",
    "model.epochs=2",
    "model.steps=10",
]
quiet_trainer = partial(
    Trainer,
    accelerator="cpu",
    logger=False,
    enable_checkpointing=False,
    enable_progress_bar=False,
    enable_model_summary=False,
)


def small_cohort(**changes):
    return Synthetic(**SIZES | {"leads": ["I", "II"]} | changes)


def small_data(features, protocol=None, corpus=None):
    data = BeatDataModule(corpus or small_cohort(), protocol or CrossSession(), features)
    data.setup()
    return data


def enrolling(examples):
    """A datamodule whose enrolment is these examples."""
    data = BeatDataModule(small_cohort(), CrossSession(), Slopes())
    data.enrolment, data.probes = examples, []
    return data


def patterns_of(values, rr=1.0):
    values = np.asarray(values, np.float32)
    starts = np.arange(len(values), dtype=float)
    spans = np.stack([starts, starts + 0.8], axis=1)
    return Patterns(values, spans, np.ones(len(values)), np.ones(len(values)) * rr)


_composed = cache(compose_config)


def config_of(*overrides):
    return deepcopy(_composed(overrides))


def command(*arguments, draw=True):
    """Run `ecgnet ARGUMENTS` in this process, and give its exit status."""
    with (
        mock.patch.object(sys, "argv", ["ecgnet"]),
        mock.patch.object(sys, "path", [*sys.path]),
        # Hydra composes the whole config once more just to read hydra.mode, which ours never set.
        mock.patch("hydra._internal.hydra.Hydra.get_mode", return_value=None),
    ):
        try:
            if draw:
                return main([*map(str, arguments)])
            with mock.patch("ecgnet.report.plots.draw", return_value={"svg": b""}):
                return main([*map(str, arguments)])
        except SystemExit as exit:
            return exit.code


def run(kind, folder, *overrides):
    """Train or evaluate, leaving out the slow drawing of charts, and give the metrics."""
    assert command(kind, *overrides, f"hydra.run.dir={folder}", draw=False) == 0
    return json.loads((folder / "metrics.json").read_text())


def figures(metrics):
    """All but the config, which names the checkpoint of an evaluation."""
    return {key: value for key, value in metrics.items() if key != "config"}


def write_manifest(folder, rows):
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("path", "subject", "session", "fs"), *rows])


def write_folder(folder, names="abcd", sessions=2):
    """Each person's resting lead I as NumPy files with a manifest; gives the manifest's rows."""
    folder.mkdir(parents=True, exist_ok=True)
    cohort, rows = small_cohort(n_people=len(names), n_sessions=sessions), []
    entries = [e for e in cohort.entries() if e.role == "test" and e.condition == "rest"]
    for number, entry in enumerate(entries):
        np.save(folder / f"{number}.npy", cohort.read(entry).samples[:, 0])
        rows.append((f"{number}.npy", names[number // sessions], entry.session, cohort.fs))
    write_manifest(folder, rows)
    return rows
