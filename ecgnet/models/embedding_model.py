"""Features, transforms, encoders and scoring as one object, which needs no Lightning."""

import os
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.errors import EcgnetError, Refused
from ecgnet.features import Patterns
from ecgnet.features.leads import checked_patterns, select_for
from ecgnet.io import FileOrRecording, Recording, read
from ecgnet.models.checkpoint import Checkpoint
from ecgnet.models.migrations import SIAMESE
from ecgnet.models.model_file import SHIPPED
from ecgnet.nn.encoders import ConvEncoder, NewEncoder
from ecgnet.nn.ensemble import Ensemble
from ecgnet.nn.members import Members
from ecgnet.nn.transforms.amplitude import qrs_of
from ecgnet.nn.transforms.average import mean_beats
from ecgnet.nn.transforms.pipeline import Choices, Waveforms
from ecgnet.scoring.embeddings import UNITS, Embeddings
from ecgnet.scoring.normalisation import COHORT_WEIGHT, Cohort
from ecgnet.scoring.polarity import fit_upright, swap_matrix
from ecgnet.scoring.scorer import CosineScorer
from ecgnet.scoring.templates import Templates
from ecgnet.scoring.wccn import fit_wccn
from ecgnet.targets import build

SETTINGS = (
    "encoder",
    "members",
    "polarity",
    "cohort_weight",
    "transforms",
    "beat_ms",
    "size_weight",
)
WAVES_PER_BATCH = 256
RECORDINGS_PER_BATCH = 32


class EmbeddingModel(Ensemble):
    """Turns recordings into embeddings, and those into scores. `ecgnet.load_model` opens one.

    It takes a recording as it is: it finds no faulty lead, takes out no hum and gives no warning.
    `ecgnet.Embedder` does those things.

    A recording's *description* is the one tensor that the harness passes on: its embedding, with
    its quality as the length. With `size_weight`, its log size and its unit's code follow.

    Args:
        features: beat windows or segments.
        encoder: makes a network from the numbers of channels and samples that it is to read.
        leads: the names of the leads that the model reads.
        members: how many such networks stand side by side, or members that differ: a list of
            `Member`s, or their settings by name.
        polarity: how swapped arm electrodes are allowed for. "blend" mixes the embeddings of both
            polarities by the chance that each is the usual one; "both" keeps the two.
        cohort_weight: a gallery of this many people counts as much as the training cohort.
        transforms: see `choices` of `Transforms`.
        beat_ms: see `Transforms`.
        size_weight: how much of a difference in the log of the QRS's size is taken off a score.
        millivolts: whether the model learnt from recordings in mV.
    """

    def __init__(
        self,
        features: Waveforms,
        encoder: NewEncoder = ConvEncoder,
        leads: Sequence[str] = ("I",),
        members: Members = 1,
        polarity: str = "blend",
        cohort_weight: float = COHORT_WEIGHT,
        transforms: Choices | None = None,
        beat_ms: Sequence[float] | None = None,
        size_weight: float = 0,
        millivolts: bool = True,
    ) -> None:
        super().__init__(features, leads, members, encoder, transforms, beat_ms)
        self.features = features
        self.leads = list(leads)
        self.polarity = polarity
        self.cohort_weight = cohort_weight
        self.size_weight = size_weight
        scaled = features.normalise or all("scale" in own.names for own in self.pipelines)
        self.needs_millivolts = millivolts and not scaled

        times, dim = torch.tensor(features.times, dtype=torch.float32), self.dim
        self.times: Tensor = nn.Buffer(times, persistent=False)
        self.swap: Tensor = nn.Buffer(torch.from_numpy(swap_matrix(leads)), persistent=False)
        self.projection: Tensor = nn.Buffer(torch.eye(dim).repeat(len(self.encoders), 1))
        self.mean: Tensor = nn.Buffer(torch.zeros(dim))
        self.moment: Tensor = nn.Buffer(torch.eye(dim) / dim)
        self.upright: Tensor = nn.Buffer(torch.zeros(dim))  # from swapped beats to usual ones
        self.train()

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> Self:
        """The model of a siamese `checkpoint`, ready to embed."""
        stored, prefix = checkpoint.config["model"], "embedder."
        settings = build({key: stored[key] for key in SETTINGS if key in stored})
        weights = {
            name.removeprefix(prefix): tensor
            for name, tensor in checkpoint.state_dict.items()
            if name.startswith(prefix)
        }
        try:
            model = cls(build(checkpoint.config["features"]), **settings, **checkpoint.blueprint)
            model.load_state_dict(weights)
        except (RuntimeError, TypeError) as error:
            raise EcgnetError(
                "The checkpoint's weights do not fit its settings; train it again."
            ) from error
        return model.eval()

    @torch.no_grad()
    def embed(
        self, sources: FileOrRecording | Iterable[FileOrRecording], **options: Any
    ) -> np.ndarray:
        """The embeddings of recordings: (recording, dim) float32, each of unit length.

        Args:
            sources: paths or `Recording`s. One that holds no ECG raises `Refused`.
            options: the keywords of `ecgnet.read`, such as `fs` and `unit`.
        """
        self.eval()
        given = [sources] if isinstance(sources, str | os.PathLike | Recording) else sources
        descriptions = self.describe_many(self._patterns_of(source, options) for source in given)
        vectors = functional.normalize(descriptions[:, 0, : self.dim]).cpu().numpy()
        if not np.isfinite(vectors).all():
            raise Refused("The model gives NaN for a recording. Check its unit, or record again.")
        return vectors

    def _patterns_of(self, source: FileOrRecording, options: dict[str, Any]) -> Patterns:
        if isinstance(source, Recording):
            return self.patterns(source)
        if not isinstance(source, str | os.PathLike):
            raise EcgnetError(
                f"A {type(source).__name__} is no recording; give paths, or "
                "ecgnet.Recording(samples, fs)."
            )
        recording = read(source, **options)
        try:
            return self.patterns(recording)
        except EcgnetError as error:
            raise type(error)(f"{os.fspath(source)}: {error}") from None

    def suits(self, recording: Recording) -> bool:
        """Whether a `recording` has the leads and the unit that the model needs."""
        try:
            self.select(recording)
        except EcgnetError:
            return False
        return True

    def select(self, recording: Recording) -> Recording:
        """The leads of a `recording` that the model reads. One of one lead takes any."""
        return select_for(recording, self.leads, self.needs_millivolts)

    def patterns(self, recording: Recording) -> Patterns:
        """The features of the model's leads in a `recording`. Raises `Refused` if it is no ECG."""
        return checked_patterns(self.features, self.select(recording))

    def outputs(self, waves: Tensor, rr: Tensor) -> Tensor:
        """`forward` of `waves` and `rr` in bounded memory, flattened to (wave, network x dim)."""
        batches = zip(waves.split(WAVES_PER_BATCH), rr.split(WAVES_PER_BATCH), strict=True)
        return torch.cat([self(*batch) for batch in batches]).flatten(1)

    def waves_of(
        self, values: Tensor, rr: Tensor, weights: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The waves that stand for one recording's patterns, with their RR and weights.

        Args:
            values: (pattern, lead, time).
            rr: (pattern,) in seconds.
            weights: (pattern,) qualities from 0 to 1.
        """
        if self.transforms.averaged:
            return mean_beats(values, rr, weights, self.transforms.halves)
        return values, rr, weights + 1e-3

    def pooled(self, usual: Tensor, swapped: Tensor, weights: Tensor) -> Tensor:
        """One recording's unit embedding (1, dim), from its waves' `outputs` in both polarities.

        The polarity "both" gives (2, dim), the likelier first: swapped beats look much alike, and
        as a template one would match every probe's twin.

        Args:
            usual: (wave, network x dim), of the waves as recorded.
            swapped: (wave, network x dim), with the arm electrodes swapped.
            weights: (wave,) how much each wave counts.
        """
        vectors = functional.normalize(torch.stack([usual, swapped]) @ self.projection, dim=2)
        vectors = functional.normalize((weights[:, None] * vectors).sum(1))
        log_odds = (vectors * self.upright).sum(1, keepdim=True)
        if self.polarity == "blend":
            return functional.normalize((log_odds.softmax(0) * vectors).sum(0, keepdim=True))
        return torch.where(log_odds[0] >= log_odds[1], vectors, vectors.flip(0))

    def embed_each(self, patterns: Patterns) -> Tensor:
        """(pattern, dim): the unit embedding of each of the `patterns` alone."""
        waves, rr = map(self._tensor, (patterns.values, patterns.rr))
        usual, swapped = (self.outputs(twin, rr)[:, None] for twin in (waves, self.swap @ waves))
        return torch.vmap(self.pooled)(usual, swapped, rr.new_ones(len(rr), 1))[:, 0]

    def describe(self, recording: Patterns) -> Tensor:
        """The description of one `recording`: (1 or 2, dim), or dim + 2 with sizes."""
        return self.describe_many([recording])[0]

    def describe_many(self, recordings: Iterable[Patterns]) -> Tensor:
        """The stacked descriptions of `recordings`, which is faster than one at a time."""
        remaining, described = iter(recordings), []
        while batch := list(islice(remaining, RECORDINGS_PER_BATCH)):
            described.append(self._describe_batch(batch))
        return torch.cat(described) if described else self.mean.new_empty(0, 1, self.dim)

    def _describe_batch(self, recordings: Sequence[Patterns]) -> Tensor:
        all_waves, all_rr, all_weights = zip(*map(self._waves, recordings), strict=True)
        waves, rr = torch.cat(all_waves), torch.cat(all_rr)
        outputs = self.outputs(*self.in_both_polarities(waves, rr))
        twins = outputs.unflatten(0, (2, -1)).split([len(own) for own in all_rr], dim=1)
        descriptions = []
        for recording, own, weights, pair in zip(
            recordings, all_waves, all_weights, twins, strict=True
        ):
            vectors, quality, size = self.summary(own, weights, pair)
            description = quality * vectors
            if self.size_weight:
                sized = torch.stack([size, size.new_tensor(UNITS.index(recording.unit))])
                description = torch.cat([description, sized.expand(len(vectors), 2)], dim=1)
            descriptions.append(description)
        return torch.stack(descriptions)

    def in_both_polarities(self, waves: Tensor, rr: Tensor) -> tuple[Tensor, Tensor]:
        """(wave, lead, time) `waves` and their (wave,) `rr`, then both with the arms swapped."""
        return torch.cat([waves, self.swap @ waves]), torch.cat([rr, rr])

    def summary(
        self, waves: Tensor, weights: Tensor, twins: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """One recording's `pooled` vectors, its quality and its log size.

        Args:
            waves: (wave, lead, time), as `waves_of` gives them.
            weights: (wave,), likewise.
            twins: (2, wave, network x dim), their `outputs` in both polarities.
        """
        total = weights.sum()
        quality = total / (total + 3)  # a few good beats are most of it
        size = 0 * total
        if self.size_weight:
            qrs = (waves - waves.mean(2, keepdim=True))[:, :, qrs_of(self.times)]
            size = (weights * qrs.square().mean((1, 2)).clamp_min(1e-30).log()).sum() / total / 2
        return self.pooled(twins[0], twins[1], weights), quality, size

    def _waves(self, recording: Patterns) -> list[Tensor]:
        if recording.values.shape[1] != len(self.leads):
            raise EcgnetError(
                f"This model reads the leads {', '.join(self.leads)}; choose them with data.leads."
            )
        if recording.values.shape[2] != len(self.times):
            raise EcgnetError(
                f"This model reads patterns of {len(self.times)} samples, and these have "
                f"{recording.values.shape[2]}; make them with the model's own features."
            )
        columns = (recording.values, recording.rr, recording.weights)
        # Only the means of a long recording need to reach the device.
        waves = self.waves_of(*(torch.as_tensor(c, dtype=torch.float32) for c in columns))
        return [tensor.to(self.times) for tensor in waves]

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.as_tensor(array, dtype=self.times.dtype, device=self.times.device)

    @property
    def cohort(self) -> Cohort:
        """The training people, against whom scores are normalised."""
        return Cohort(_array(self.mean), _array(self.moment))

    @property
    def scorer(self) -> CosineScorer:
        """What scores the embeddings, here and in a gallery."""
        return CosineScorer(self.cohort, self.cohort_weight, self.size_weight)

    def embeddings(self, descriptions: Tensor) -> Embeddings:
        """Stacked `descriptions`, as the `scorer` takes them."""
        return Embeddings.unpacked(_array(descriptions), sized=bool(self.size_weight))

    def templates(
        self, descriptions: Tensor, labels: Tensor, cohort: Cohort | None = None
    ) -> Templates:
        """From stacked `descriptions`, and `labels` that number their people from 0 without a gap.

        Unless a `cohort` is given, it is the training people's, moved toward these.
        """
        scorer = self.scorer.fixed(cohort) if cohort else self.scorer
        return scorer.templates(self.embeddings(descriptions), labels.cpu().numpy())

    def compare(self, probes: Tensor, templates: Templates) -> Tensor:
        """Scores (probe, person) of the stacked descriptions `probes` against `templates`."""
        return torch.from_numpy(self.scorer.compare(self.embeddings(probes), templates)).to(probes)

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        """(probe, recording) from stacked `probes` and `enrolled` descriptions.

        Only the training cohort normalises them, since any recording may be a probe.
        """
        each_alone = torch.arange(len(enrolled), device=enrolled.device)
        return self.compare(probes, self.templates(enrolled, each_alone, self.cohort))

    def fit_scoring(self, views: Tensor, twins: Tensor) -> None:
        """Fit WCCN, the cohort and the polarity to (person, 2, network x dim) `outputs`.

        `views` holds two visits of each person, and `twins` waves as recorded and as swapped.
        """
        scales = self.output_scales().numpy()
        projection = scales[:, None] * fit_wccn(_array(views) * scales, self.dim)
        self.projection.copy_(torch.from_numpy(projection))
        cohort = Cohort.of(_array(functional.normalize(views.flatten(0, 1) @ self.projection)))
        self.mean.copy_(torch.from_numpy(cohort.mean))
        self.moment.copy_(torch.from_numpy(cohort.moment))
        usual, swapped = functional.normalize(twins @ self.projection, dim=2).unbind(1)
        self.upright.copy_(torch.from_numpy(fit_upright(_array(usual - swapped))))


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().float().cpu().numpy()


def load_model(source: str | os.PathLike[str], trust: Collection[str] = ()) -> EmbeddingModel:
    """Open an embedding model as a torch module. It does not check recordings for faults.

    Args:
        source: "lead1", "lead6", "lead12", a checkpoint of `model=siamese`, or its run's folder.
        trust: classes of your own that the checkpoint may name, such as "my_net.MyNet".
    """
    return embedding_model_of(Checkpoint.load(source, trust), str(source))


def embedding_model_of(checkpoint: Checkpoint, name: str) -> EmbeddingModel:
    """Also of a user's subclass of the siamese model. An error calls the checkpoint by `name`."""
    if checkpoint.config["model"]["_target_"] == SIAMESE:  # which spares importing Lightning
        return EmbeddingModel.from_checkpoint(checkpoint)
    if not any(key.startswith("embedder.") for key in checkpoint.state_dict):
        raise EcgnetError(f"{name} gives no embeddings; give a run of model=siamese, {SHIPPED}.")
    return checkpoint.restored().embedder
