"""A shared encoder, trained to tell people apart, that enrols people whom it never saw."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import torch
from torch import Tensor, nn

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.datasets import Excerpts
from ecgnet.data.sampling import ByPerson
from ecgnet.errors import EcgnetError, check_count
from ecgnet.features import Features, Patterns
from ecgnet.models.base import Matcher, NewTrainer
from ecgnet.models.embedding_model import EmbeddingModel
from ecgnet.models.training_waves import TrainingWaves
from ecgnet.models.validation import ValidationVectors, verification_figures
from ecgnet.nn.contracts import (
    Augmentation,
    Loss,
    for_batches,
    trial,
    try_loss,
)
from ecgnet.nn.encoders import ConvEncoder, NewEncoder
from ecgnet.nn.encoders.contract import check_makes_encoders
from ecgnet.nn.freezing import Freeze, check_freeze, frozen
from ecgnet.nn.losses import SupervisedContrastive
from ecgnet.nn.members import Members, listed_members
from ecgnet.nn.optimisation import NewOptimiser, NewScheduler, Optimisation
from ecgnet.nn.transforms import Augment
from ecgnet.nn.transforms.average import random_mean
from ecgnet.nn.transforms.pipeline import Choices, Waveforms, check_choices, holds_one_beat
from ecgnet.scoring.normalisation import COHORT_WEIGHT
from ecgnet.scoring.polarity import POLARITIES
from ecgnet.scoring.templates import Templates

log = logging.getLogger(__name__)

SCORING_BATCHES = 20  # from which WCCN, the cohort and the polarity are fitted
USUAL_AUGMENT = Augment()


class Siamese(Matcher):
    """Trains an `EmbeddingModel`, which it holds as `embedder`.

    It learns from the corpus's training people, or from the enrolment where there are none. It
    logs `loss` and `train_loss`, and with validation people `val_loss`, `val_eer` and `val_ap`
    over all pairs of their recordings. A loss with weights of its own knows only the training
    people, so it gives no `val_loss`. The fit ends with the weights of the best `val_ap`: the EER
    rests on a dozen hard pairs, and would choose by chance.

    Args:
        features: beat windows or segments.
        encoder: makes the network from `(n_leads, n_samples)`.
        members: how many such networks stand side by side, or members that differ: a list of
            `Member`s, or their settings by name.
        loss: maps unit vectors (wave, dim) and their people (wave,), numbered from 0, to a number;
            by default `SupervisedContrastive`.
        augment: the random changes of training waves: an `Augment`, anything that maps waves
            (wave, lead, time) to waves, or None for none in any member.
        people: P, the people of a batch.
        views: K, the waves of each.
        returning_weight: how much more often people with several visits are drawn.
        epochs: how many.
        steps: the batches of an epoch.
        lr: see `Optimisation`.
        weight_decay: see `Optimisation`.
        optimiser: see `Optimisation`.
        polarity: see `EmbeddingModel`.
        cohort_weight: see `EmbeddingModel`.
        scheduler: see `Optimisation`.
        transforms: see `choices` of `Transforms`.
        beat_ms: see `Transforms`.
        size_weight: see `EmbeddingModel`.
        freeze: "encoder" keeps the encoders as they are, so that a fit only adapts the scoring. A
            number keeps that many of their first convolutions, or other layers with weights.
    """

    sampling: ByPerson
    training_settings = (
        *Matcher.training_settings,
        *("loss", "augment", "people", "views", "returning_weight", "steps", "freeze", "encoder"),
    )

    def __init__(
        self,
        features: Features,
        encoder: NewEncoder = ConvEncoder,
        members: Members = 1,
        loss: Loss | None = None,
        augment: Augmentation | None = USUAL_AUGMENT,
        people: int = 64,
        views: int = 2,
        returning_weight: float = 10,
        epochs: int = 10,
        steps: int = 40,
        lr: float = 0.004,
        weight_decay: float = 0.05,
        optimiser: NewOptimiser = "muon",
        polarity: str = "blend",
        cohort_weight: float = COHORT_WEIGHT,
        scheduler: NewScheduler = "one_cycle",
        transforms: Choices | None = None,
        beat_ms: Sequence[float] | None = None,
        size_weight: float = 0,
        freeze: Freeze = 0,
    ) -> None:
        super().__init__(features)
        if not isinstance(features, Waveforms):
            raise EcgnetError(
                f"An encoder reads the signal itself, which {type(features).__name__} is not; use "
                "features=embedding_windows or features=segments with model=siamese."
            )
        if polarity not in POLARITIES:
            raise EcgnetError(f"model.polarity is {polarity!r}; use blend or both.")
        if not (isinstance(cohort_weight, int | float) and cohort_weight >= 1):
            raise EcgnetError(f"model.cohort_weight is {cohort_weight!r}; use 1 or more people.")
        if not (isinstance(size_weight, int | float) and size_weight >= 0):
            raise EcgnetError(f"model.size_weight is {size_weight!r}; use 0 or more.")
        if size_weight and not holds_one_beat(features):
            raise EcgnetError("model.size_weight measures beats; use features=embedding_windows.")
        check_makes_encoders(encoder)
        check_choices(transforms, features)
        listed = listed_members(members)
        for member in listed:
            check_choices(member.transforms, member.framed(features))
        self.embedding_settings: dict[str, Any] = {
            "encoder": encoder,
            "members": members if isinstance(members, int) else listed,
            "polarity": polarity,
            "cohort_weight": cohort_weight,
            "transforms": transforms,
            "beat_ms": beat_ms,
            "size_weight": size_weight,
        }
        self.loss = SupervisedContrastive() if loss is None else loss
        self.augment = augment
        for_batches(augment)  # a signature that cannot work is refused before any data is read
        check_freeze(freeze)
        self.frozen_layers = freeze
        if freeze == "encoder":  # DDP refuses a model that has nothing to learn
            self.shares_out = False  # type: ignore[misc]
        self._at_rest: list[nn.Module] = []
        self.optimisation = Optimisation(optimiser, scheduler, lr, weight_decay)
        self.epochs = check_count("model.epochs", epochs, least=0)
        self.sampling = ByPerson(
            check_count("model.people", people, least=2),
            check_count("model.views", views, least=2),
            check_count("model.steps", steps),
            returning_weight,
        )
        self.best: dict[str, Any] = {}
        self._validated = ValidationVectors()

    def build(self) -> None:
        assert isinstance(self.features, Waveforms)
        with trial("Each of model.transforms", "map waves (wave, lead, time) to waves", fork=False):
            self.embedder = EmbeddingModel(
                self.features, **self.embedding_settings, **self.blueprint
            )
        self.sampling = replace(self.sampling, averaged=self.embedder.transforms.averaged)
        self._at_rest = frozen(self.embedder.encoders, self.frozen_layers)

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        for module in self._at_rest:  # or their normalisations would go on learning
            module.training = False
        return self

    def start_from(self, blueprint: dict[str, Any], state: dict[str, Tensor]) -> None:
        """The embedding must fit. A loss with weights takes the stored ones only if they fit."""
        self._shape_like(blueprint, self.state_dict() | state)
        kept = {key: value for key, value in state.items() if key.startswith("embedder.")}
        for name, part in self.named_children():
            if part is not self.embedder:
                own = part.state_dict(prefix=f"{name}.")
                fits = all(key in state and state[key].shape == own[key].shape for key in own)
                kept |= {key: state[key] for key in own} if fits else own
        self.restore(blueprint, kept)

    def setup_for(self, data: BeatDataModule, new_trainer: NewTrainer) -> None:
        if data.features != self.features:
            raise EcgnetError(
                "The model and the datamodule have different features; give both one."
            )
        if not self.blueprint:  # else it goes on from restored weights
            self.blueprint = {"leads": list(data.leads), "millivolts": data.in_millivolts}
            self.build()
            self._check_fresh(data)
        log.info(
            "The encoder reads %s: the features' %s, with the transforms [%s]",
            self.embedder.input_shape,
            (len(self.embedder.leads), len(self.embedder.times)),
            ", ".join(self.embedder.transforms.names),
        )
        self.training_waves.check(has_other_leads=bool(data.train_leads))
        self.train_leads = data.embedding_examples[0].leads
        if len(self.embedder.leads) > 1 and list(self.train_leads) != self.embedder.leads:
            raise EcgnetError(
                "Only a one-lead model learns from other leads; set data.train_leads=null."
            )
        try_loss(self.loss, self.embedder.dim, len(data.training_people))

    def _check_fresh(self, data: BeatDataModule) -> None:
        """Refuse what a new network cannot be trained with."""
        embedder = self.embedder
        scaled = embedder.features.normalise or all("scale" in p.names for p in embedder.pipelines)
        if self.frozen_layers and type(embedder.encoders[0]).__module__.startswith("ecgnet."):
            raise EcgnetError("model.freeze would keep random weights; set start_from too.")
        if data.train_on and not (data.in_millivolts or scaled):
            raise EcgnetError(
                f"The unit of {data.corpus.name} is unknown, so a model that learns from other "
                "corpora must ignore the gain; add scale to model.transforms."
            )

    @property
    def training_waves(self) -> TrainingWaves:
        return TrainingWaves(self.embedder, self.augment)

    @property
    def unlogged(self) -> tuple[str, ...]:
        has_weights = isinstance(self.loss, nn.Module) and self.loss.state_dict()
        return ("val_loss",) if has_weights else ()

    def finish(self, data: BeatDataModule) -> None:
        self.fit_scoring(data)

    def forward(self, waves: Tensor, rr: Tensor) -> Tensor:
        """Each network's unit vector (wave, network, dim), from (wave, lead, time) and (wave,)."""
        return self.embedder(waves, rr)

    def training_step(self, batch: Excerpts) -> Tensor | None:
        if not any(weight.requires_grad for weight in self.embedder.parameters()):
            return super().training_step(batch)  # which ends the fit
        people = batch.people.flatten()
        vectors = [
            self._training_vectors(number, batch)
            for number, member in enumerate(self.embedder.members)
            if member.learns_at(self.global_step)
        ]
        loss = self._loss(torch.cat(vectors, dim=1), people)
        if self.trainer.world_size > 1:  # DDP waits for every weight's gradient
            loss = loss + 0 * sum(weight.sum() for weight in self._resting_weights())
        return self.logged(loss, len(people))

    def _training_vectors(self, number: int, batch: Excerpts) -> Tensor:
        waves, rr = self.training_waves.of_member(number, batch.waves, batch.rr, self.train_leads)
        return self.embedder.member_vectors(number, waves, rr)

    def _resting_weights(self) -> list[nn.Parameter]:
        """Those of the members that sit this step out."""
        return [
            weight
            for number, member in enumerate(self.embedder.members)
            if not member.learns_at(self.global_step)
            for part in (self.embedder.pipelines[number], *self.embedder.networks_of(number))
            for weight in part.parameters()
        ]

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        for weight in self._resting_weights():
            weight.grad = None  # with a zero, momentum and decay would still move it

    def augmented(self, parts: Tensor, rr: Tensor, leads: Sequence[str]) -> tuple[Tensor, Tensor]:
        """From a P x K batch in these `leads` to waves (wave, lead, time) and their RR."""
        return self.training_waves(parts, rr, leads)

    def _loss(self, vectors: Tensor, people: Tensor) -> Tensor:
        with torch.autocast("cuda" if vectors.is_cuda else "cpu", enabled=False):
            return torch.stack([self.loss(member, people) for member in vectors.unbind(1)]).mean()

    def configure_optimizers(self) -> Any:
        return self.configured(self.optimisation, self.embedder.encoders)

    def validation_step(self, batch: Excerpts) -> None:
        self._validated.add(batch, self(batch.waves.mean(1), batch.rr))

    def on_validation_epoch_end(self) -> None:
        vectors, people = self._validated.take(self.trainer.world_size)
        if self.trainer.sanity_checking or len(people.unique()) < 2:
            return
        eer, precision = verification_figures(vectors.flatten(1), people)
        if not self.unlogged:
            loss = self._loss(vectors.to(self.device), people.to(self.device))
            self.log("val_loss", loss, prog_bar=True)
        self.log_dict({"val_eer": eer, "val_ap": precision}, prog_bar=True)
        if self.trainer.state.fn == "fit" and precision >= self.best.get("precision", 0):
            self.best = {"precision": precision, "state": deepcopy(self.embedder.state_dict())}

    def on_fit_end(self) -> None:
        if self.best:
            self.embedder.load_state_dict(self.best["state"])
            self.best = {}
        self.to(self.trainer.strategy.root_device)
        self.fit_scoring(self.trainer.datamodule)  # type: ignore[attr-defined]
        self.cpu()

    @torch.no_grad()
    def fit_scoring(self, data: BeatDataModule) -> None:
        """Fit WCCN, the cohort and the polarity to the training people of `data`.

        A fit ends with this. Call it on weights that a callback saved on the way.
        """
        torch.manual_seed(0)
        embedder, leads = self.embedder.eval(), self.embedder.leads
        with data.lending_to(self):
            dataset = data.training_dataset(self.sampling)
        pairs = replace(self.sampling, views=2, steps=SCORING_BATCHES)
        views, twins = [], []
        for indices in pairs.training_batches(dataset, lambda: 0):
            batch = dataset[indices]
            parts, rr = (
                batch.waves[..., : len(leads), :].to(embedder.times),
                batch.rr.to(embedder.times),
            )
            outputs = embedder.outputs(random_mean(parts).flatten(0, 1), rr.flatten())
            views.append(outputs.unflatten(0, rr.shape))
            waves, rr = self.augmented(parts, rr, leads)  # polarity must be told on any device
            swapped = embedder.swap @ waves
            twins.append(
                torch.stack([embedder.outputs(waves, rr), embedder.outputs(swapped, rr)], 1)
            )
        embedder.fit_scoring(torch.cat(views), torch.cat(twins))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["best"] = self.best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self.best = checkpoint.get("best", {})

    def describe(self, recording: Patterns) -> Tensor:
        return self.embedder.describe(recording)

    def describe_many(self, recordings: Sequence[Patterns]) -> Tensor:
        return self.embedder.describe_many(recordings)

    def templates(self, descriptions: Tensor, labels: Tensor) -> Templates:
        return self.embedder.templates(descriptions, labels)

    def compare(self, probes: Tensor, templates: Templates) -> Tensor:
        return self.embedder.compare(probes, templates)

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        return self.embedder.similarity(probes, enrolled)
