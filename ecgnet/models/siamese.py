"""A shared encoder, trained to tell people apart, that enrols people whom it never saw."""

from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torchmetrics.functional.classification import binary_average_precision, binary_eer

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example, Labelled
from ecgnet.errors import EcgnetError
from ecgnet.features import BeatWindows, Features, Patterns
from ecgnet.models.base import Matcher, NewTrainer
from ecgnet.models.embedding.augment import Augment
from ecgnet.models.embedding.batches import PersonBatches
from ecgnet.models.embedding.cohort import COHORT_WEIGHT
from ecgnet.models.embedding.embedder import Embedder, NewEncoder, Templates, mean_waves
from ecgnet.models.embedding.encoders import ConvEncoder
from ecgnet.models.embedding.losses import SupervisedContrastive
from ecgnet.models.embedding.muon import Muon
from ecgnet.models.embedding.polarity import POLARITIES

SETTLING_BATCHES = 20


class Siamese(Matcher):
    """Learns from the corpus's training people, or from the enrolment where there are none.

    An epoch is `steps` batches of `people` x `views`. With validation people, the epoch is kept
    that verifies all pairs of their recordings with the best average precision. Their EER rests on
    a dozen hard pairs, and would choose by chance.
    """

    def __init__(
        self,
        features: Features,
        encoder: NewEncoder = ConvEncoder,
        members: int = 1,
        loss: nn.Module | None = None,
        augment: Augment | None = None,
        people: int = 64,
        views: int = 2,
        returning_weight: float = 10,
        epochs: int = 10,
        steps: int = 40,
        lr: float = 0.004,
        weight_decay: float = 0.05,
        optimiser: str = "adamw",  # from here on, the defaults are those of checkpoint format 1
        polarity: str = "both",
        cohort_weight: float = COHORT_WEIGHT,
    ) -> None:
        super().__init__(features)
        if not isinstance(features, BeatWindows):
            raise EcgnetError(
                "model=siamese works on beat windows; use features=embedding_windows."
            )
        if min(people, views) < 2:
            raise EcgnetError("A batch needs pairs; set model.people and model.views to 2 or more.")
        if optimiser not in ("muon", "adamw"):
            raise EcgnetError(f"model.optimiser is {optimiser!r}; use muon or adamw.")
        if polarity not in POLARITIES:
            raise EcgnetError(f"model.polarity is {polarity!r}; use blend or both.")
        if not (isinstance(cohort_weight, int | float) and cohort_weight >= 1):
            raise EcgnetError(f"model.cohort_weight is {cohort_weight!r}; use 1 or more people.")
        self.new_embedder = partial(
            Embedder,
            features,
            encoder,
            members=members,
            polarity=polarity,
            cohort_weight=cohort_weight,
        )
        self.optimiser = optimiser
        self.loss, self.augment = loss or SupervisedContrastive(), augment or Augment()
        self.batch_shape, self.returning_weight = (people, views), returning_weight
        self.epochs, self.steps, self.lr, self.weight_decay = epochs, steps, lr, weight_decay

    def build(self) -> None:
        self.embedder = self.new_embedder(self.blueprint["leads"])

    def describe(self, recording: Patterns) -> Tensor:
        return self.embedder.describe(recording)

    def templates(self, descriptions: Tensor, labels: Tensor) -> Templates:
        return self.embedder.templates(descriptions, labels)

    def compare(self, probes: Tensor, templates: Templates) -> Tensor:
        return self.embedder.compare(probes, templates)

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        return self.embedder.similarity(probes, enrolled)

    def fit(self, data: BeatDataModule, new_trainer: NewTrainer) -> list[Example]:
        if not self.blueprint:  # else it goes on from restored weights
            self.blueprint = {"leads": list(data.leads)}
            self.build()
        examples = data.training or [example for example in data.enrolment if example.patterns]
        self.train_leads, leads = examples[0].leads, self.embedder.leads
        if len(leads) > 1 and list(self.train_leads) != leads:
            raise EcgnetError(
                "Only a one-lead model learns from other leads; set data.train_leads=null."
            )
        batches = PersonBatches(
            Labelled.of(examples), *self.batch_shape, self.steps, self.returning_weight
        )
        self.validation = _first_waves(Labelled.of(data.validation)) if data.validation else None
        self.best: dict[str, Any] = {}
        new_trainer(max_epochs=self.epochs).fit(self.train(), batches)
        self._settle(batches)
        return examples + data.validation

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        n_people, n_views = batch[1].shape
        with torch.autocast(self.device.type, enabled=False):
            standardised = self.embedder.standardise(*self.augmented(batch))
        vectors = self.embedder(standardised)
        with torch.autocast(self.device.type, enabled=False):
            people = torch.arange(n_people, device=self.device).repeat_interleave(n_views)
            loss = torch.stack([self.loss(member, people) for member in vectors.unbind(1)]).mean()
        self.log("loss", loss, prog_bar=True)
        return loss

    def augmented(self, batch: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
        one_lead = len(self.embedder.leads) == 1
        return self.augment(*batch, self.embedder.times, self.train_leads, one_lead)

    def configure_optimizers(self) -> Any:
        optimiser = (
            Muon(self, self.embedder.encoders, self.weight_decay)
            if self.optimiser == "muon"
            else torch.optim.AdamW(self.parameters(), weight_decay=self.weight_decay, fused=True)
        )
        n_steps = max(20, int(self.trainer.estimated_stepping_batches))
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, self.lr, n_steps, pct_start=0.1, cycle_momentum=False
        )
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        # Here and not at the epoch's end, which comes after callbacks have saved their state.
        if self.validation is None or not self.trainer.is_last_batch:
            return
        waves, rr, labels = (tensor.to(self.device) for tensor in self.validation)
        vectors = functional.normalize(self._outputs(waves, rr))
        first, second = torch.triu_indices(len(labels), len(labels), 1)
        # torchmetrics would pass any score outside [0, 1] through a sigmoid.
        scores = ((vectors @ vectors.T)[first, second] / 2 + 0.5).clamp(0, 1)
        same = (labels[first] == labels[second]).long()
        precision = float(binary_average_precision(scores, same))
        self.log_dict({"val_eer": binary_eer(scores, same), "val_ap": precision}, prog_bar=True)
        if precision >= self.best.get("precision", 0):
            self.best = {"precision": precision, "state": deepcopy(self.embedder.state_dict())}
        self.train()

    def on_train_end(self) -> None:
        if self.best:
            self.embedder.load_state_dict(self.best["state"])

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"] = self.best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.best = checkpoint["best"]

    @torch.no_grad()
    def _outputs(self, waves: Tensor, rr: Tensor) -> Tensor:
        standardised = self.embedder.eval().standardise(waves, rr)
        return torch.cat([*map(self.embedder, standardised.split(512))]).flatten(1)

    def _settle(self, batches: PersonBatches) -> None:
        """In the model's own leads. Polarity must be told on any device, so twins are augmented."""
        torch.manual_seed(0)
        embedder, views, twins = self.embedder, [], []
        leads = embedder.leads
        for waves, rr in (batches.draw() for _ in range(SETTLING_BATCHES)):
            waves, rr = waves[:, :2, : len(leads)], rr[:, :2]
            views.append(self._outputs(waves.flatten(0, 1), rr.flatten()).unflatten(0, (-1, 2)))
            waves, rr = self.augment(waves, rr, embedder.times, leads, len(leads) == 1)
            both = [self._outputs(twin, rr) for twin in (waves, embedder.swap @ waves)]
            twins.append(torch.stack(both, dim=1))
        embedder.settle(torch.cat(views), torch.cat(twins))


def _first_waves(people: Labelled) -> tuple[Tensor, Tensor, Tensor]:
    """One mean wave of each recording, its RR and its person."""
    waves, rr, _ = zip(*map(mean_waves, people.recordings), strict=True)
    first = (torch.tensor(np.array([run[0] for run in runs])).float() for runs in (waves, rr))
    return next(first), next(first), torch.tensor(people.labels)
