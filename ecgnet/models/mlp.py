"""A multilayer perceptron with one output per person."""

import logging
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional
from torchmetrics.functional.classification import multiclass_accuracy

from ecgnet.data.datamodule import PatternBatches
from ecgnet.errors import EcgnetError
from ecgnet.features import Features
from ecgnet.models.base import NewTrainer
from ecgnet.models.classifier import Classifier
from ecgnet.progress import track

log = logging.getLogger(__name__)


class Mlp(Classifier):
    """Scores are log posteriors. `noise` is added to the scaled inputs in training.

    `search` maps `hidden`, `noise` or `weight_decay` to values to choose from, by
    cross-validation on the enrolment. Its `folds` are stretches of time, since neighbouring
    beats are too alike to test each other.
    """

    def __init__(
        self,
        features: Features,
        hidden: Sequence[int] = (256,),
        noise: float = 0.5,
        weight_decay: float = 0.05,
        lr: float = 0.01,
        epochs: int = 40,
        batch_size: int = 256,
        search: Mapping[str, Sequence[Any]] | None = None,
        folds: int = 10,
        fusion: str = "mean",
    ) -> None:
        super().__init__(features, fusion)
        self.settings = {"hidden": list(hidden), "noise": noise, "weight_decay": weight_decay}
        self.lr, self.epochs, self.batch_size = lr, epochs, batch_size
        self.search, self.folds = dict(search or {}), folds
        if unknown := self.search.keys() - self.settings.keys():
            raise EcgnetError(
                f"model.search has {unknown.pop()}; use hidden, noise or weight_decay."
            )

    def build(self) -> None:
        sizes = [self.blueprint["n_features"], *self.blueprint["hidden"], len(self.people)]
        layers = [layer for size in pairwise(sizes) for layer in (nn.Linear(*size), nn.ReLU())]
        self.network = nn.Sequential(*layers[:-1])

    def forward(self, x: Tensor) -> Tensor:
        return self.network(x).log_softmax(1)

    def learn(self, x: Tensor, labels: Tensor, new_trainer: NewTrainer) -> None:
        self.blueprint |= {"n_features": x.shape[1], **self.settings}
        if self.search:
            grid = [dict(zip(self.search, v, strict=True)) for v in product(*self.search.values())]
            accuracies = [
                self._cross_validate(x, labels, s) for s in track(grid, "Cross-validating")
            ]
            best = grid[accuracies.index(max(accuracies))]
            log.info("Cross-validation chose %s (accuracy %.1f%%)", best, 100 * max(accuracies))
            self.blueprint |= best
        self.build()
        new_trainer(max_epochs=self.epochs).fit(self, PatternBatches(x, labels, self.batch_size))

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        loss = self._loss(*batch)
        self.log("loss", loss, prog_bar=True)
        return loss

    def configure_optimizers(self) -> Any:
        optimiser, schedule = self._optimiser(int(self.trainer.estimated_stepping_batches))
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def _loss(self, x: Tensor, labels: Tensor) -> Tensor:
        logits = self.network(x + self.blueprint["noise"] * torch.randn_like(x))
        return functional.cross_entropy(logits, labels, label_smoothing=0.05)

    def _optimiser(self, n_steps: int) -> tuple[Any, Any]:
        decay = self.blueprint["weight_decay"]
        optimiser = torch.optim.AdamW(self.parameters(), self.lr, weight_decay=decay, fused=True)
        return optimiser, torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, n_steps)

    def _cross_validate(self, x: Tensor, labels: Tensor, settings: dict[str, Any]) -> float:
        """A plain loop: for networks this small, a Trainer per fold costs more than the fit."""
        self.blueprint |= settings
        folds, answers = torch.empty_like(labels), torch.empty_like(labels)
        for person, count in enumerate(labels.bincount().tolist()):
            folds[labels == person] = (
                torch.arange(count) * self.folds // count + person
            ) % self.folds
        for fold in folds.unique():
            self.build()
            batches = PatternBatches(x[folds != fold], labels[folds != fold], self.batch_size)
            optimiser, schedule = self._optimiser(self.epochs * len(batches))
            for batch in (batch for _ in range(self.epochs) for batch in batches):
                optimiser.zero_grad()
                self._loss(*batch).backward()
                optimiser.step()
                schedule.step()
            answers[folds == fold] = self(x[folds == fold]).argmax(1)
        return float(multiclass_accuracy(answers, labels, len(self.people)))
