"""One model with its features, built from a config and run on the config's data."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
import xxhash

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example
from ecgnet.data.seen import Seen
from ecgnet.errors import EcgnetError
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.impostors import calibrate
from ecgnet.evaluation.outcome import Outcome
from ecgnet.models.base import Recogniser
from ecgnet.models.checkpoint import Checkpoint
from ecgnet.progress import track
from ecgnet.runs.trainers import Trainers
from ecgnet.targets import build

ONE_PROCESS = {"devices": 1, "strategy": "auto"}


@dataclass
class System:
    """With `trained`, the system works on that checkpoint's leads, and starts from its weights."""

    config: dict[str, Any]
    trained: Checkpoint | None = None

    def __post_init__(self) -> None:
        config = self.config
        if not (isinstance(config["seed"], int) and config["seed"] >= 0):
            raise EcgnetError(f"seed={config['seed']} is no seed; give a whole number from 0.")
        if not (isinstance(config["runs"], int) and config["runs"] >= 1):
            raise EcgnetError(f"runs={config['runs']} makes no run; give a whole number from 1.")
        self.features = build(config["features"])
        self.new_model()  # a pairing that cannot work is refused here, before any work
        corpus, protocol = build(config["data"]), build(config["protocol"])
        self.data = BeatDataModule(corpus, protocol, self.features, config["seed"])
        self.seen = Seen.nothing()
        if trained := self.trained:
            self.data = self.data.for_model_of(trained.leads)
            self.seen = Seen(trained.seen_people.numpy(), trained.seen_marks.numpy())
        self.features.leads_from(self.data.leads)

    @cached_property
    def device(self) -> torch.device:
        return Trainers(self.config["trainer"]).device

    def new_model(self) -> Recogniser:
        return build(self.config["model"], features=self.features)

    def train(self, folder: Path) -> tuple[Outcome, Checkpoint]:
        """Fit and enrol once for each of the config's runs."""
        runs, seen = [], self.seen
        for number, data in enumerate(self._splits()):
            resume_path = None if number else self._resume_path(folder, data)
            trainers = Trainers(self.config["trainer"], self.config["logger"], resume_path)
            model, learnt = self._fit(data, trainers)
            runs.append(Harness(model, data))
            seen = seen.after(data.corpus.name, learnt)

        first, *later = (_weights(run.model) for run in runs)
        checkpoint = Checkpoint(
            self.config,
            list(self.features.leads_from(self.data.leads)),
            **first,
            calibration=calibrate(runs[0]),
            later_runs=later,
            splits=[run.data.digest for run in runs],
            seen_people=torch.from_numpy(seen.people),
            seen_marks=torch.from_numpy(seen.marks),
        )
        return self._outcome(runs, seen), checkpoint

    def evaluate(self, checkpoint: Checkpoint) -> Outcome:
        """Enrol with the checkpoint's weights: for each run, those that it was trained to."""
        first = {"state_dict": checkpoint.state_dict, "blueprint": checkpoint.blueprint}
        stored, runs = [first, *checkpoint.later_runs], []
        for number, data in enumerate(self._splits()):
            model, weights = self.new_model(), stored[number % len(stored)]
            model.restore(weights["blueprint"], weights["state_dict"])
            runs.append(Harness(model.to(self.device), data))
        return self._outcome(runs, self.seen)

    def _splits(self) -> Iterator[BeatDataModule]:
        n_runs = self.config["runs"]
        for number in track(range(n_runs), "Runs") if n_runs > 1 else [0]:
            data = self.data.with_seed(self.config["seed"] + 1000 * number)
            # The split that a run was trained on is clean; any other may probe what it learnt.
            if self.trained and self.trained.splits[number : number + 1] != [data.digest]:
                data.withhold_seen(self.seen)
            yield data

    def _fit(self, data: BeatDataModule, trainers: Trainers) -> tuple[Recogniser, list[Example]]:
        torch.manual_seed(data.seed)
        model = self.new_model()
        if self.trained and model.enrols_strangers:
            model.restore(self.trained.blueprint, self.trained.state_dict)
        examples = model.fit(data, trainers)
        return model.to(self.device), examples

    def _resume_path(self, folder: Path, data: BeatDataModule) -> Path:
        """Named by the settings and the data, so that only the same fit is ever resumed."""
        digest = xxhash.xxh3_64_hexdigest(json.dumps([self.config, data.digest]).encode())
        return folder / f"resume-{digest}.ckpt"

    def _outcome(self, runs: list[Harness], seen: Seen) -> Outcome:
        data, trainers = runs[0].data, Trainers(self.config["trainer"] | ONE_PROCESS)
        known = (
            seen.knows_any(data.corpus.name, data.enrolment) or not runs[0].model.enrols_strangers
        )
        return Outcome(self.config["name"], runs, known, lambda d: self._fit(d, trainers)[0])


def _weights(model: Recogniser) -> dict[str, Any]:
    state = {name: tensor.cpu().clone() for name, tensor in model.state_dict().items()}
    return {"state_dict": state, "blueprint": model.blueprint}
