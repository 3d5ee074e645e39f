"""The base of models that learn the enrolled people themselves, one pattern at a time."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example, Labelled
from ecgnet.errors import EcgnetError
from ecgnet.features import Features, Patterns
from ecgnet.models.base import NewTrainer, Recogniser

PATTERNS_PER_BLOCK = 1024
MAX_DEVIATIONS = 6  # a misplaced wave must not outweigh every other feature


class Classifier(Recogniser):
    """Flattens and scales patterns, classifies each, and fuses a probe's by `mean` or `vote`.

    Scaling is by the enrolment's mean and deviation, and a missing value becomes the mean.
    """

    enrols_strangers = False
    mean: Tensor
    deviation: Tensor
    alpha: Tensor

    def __init__(self, features: Features, fusion: str = "mean") -> None:
        super().__init__(features)
        if fusion not in ("mean", "vote"):
            raise EcgnetError(f"model.fusion is {fusion!r}; use mean or vote.")
        self.fusion = fusion
        for name in ("mean", "deviation", "alpha"):
            self.register_buffer(name, torch.empty(0))

    @abstractmethod
    def learn(self, x: Tensor, labels: Tensor, new_trainer: NewTrainer) -> None:
        """Learn from scaled (pattern, feature) values, which come in time order for each person."""

    @abstractmethod
    def forward(self, x: Tensor) -> Tensor:
        """(pattern, person) scores of scaled (pattern, feature) values."""

    def fit(self, data: BeatDataModule, new_trainer: NewTrainer) -> list[Example]:
        enrolment = Labelled.of(data.enrolment)
        patterns, labels = enrolment.joined()
        values = patterns.values
        if correction := self.features.correction:
            alpha = correction.fit(patterns, labels)
            self.alpha, values = self.tensor(alpha), correction.apply(patterns, alpha[labels])
        x = self.tensor(values).flatten(1)
        self.mean = x.nanmean(0).nan_to_num()
        deviation = (x - self.mean).square().nanmean(0).sqrt()
        self.deviation = torch.where(deviation > 1e-9, deviation, 1)
        self.blueprint = {"people": enrolment.people}
        self.learn(self._scaled(values), torch.as_tensor(labels), new_trainer)
        return data.enrolment

    @property
    def people(self) -> list[str]:
        return self.blueprint["people"]

    def enrol(self, enrolment: Labelled) -> Tensor:
        """The outputs that stand for these people."""
        columns = {person: column for column, person in enumerate(self.people)}
        if strangers := [person for person in enrolment.people if person not in columns]:
            raise EcgnetError(
                f"This classifier was not trained on {len(strangers)} of these "
                f"{len(enrolment.people)} people, such as {strangers[0]}; train it on this data, "
                "or use a model that enrols new people (siamese, correlation, heart_vector)."
            )
        return torch.tensor([columns[person] for person in enrolment.people], device=self.device)

    def score_patterns(self, patterns: Patterns, templates: Tensor) -> Tensor:
        if patterns.values[0].size != len(self.mean):
            raise EcgnetError(
                "These leads are not the classifier's own; set data.leads as in training."
            )
        starts = range(0, len(patterns), PATTERNS_PER_BLOCK)
        blocks = [self._classify(patterns[i : i + PATTERNS_PER_BLOCK]) for i in starts]
        return torch.cat(blocks)[:, templates]

    def score(self, probes: Sequence[Patterns], templates: Tensor) -> Tensor:
        patterns = Patterns.join(probes)
        scores = self.score_patterns(patterns, templates).double()
        sizes = torch.tensor([len(probe) for probe in probes], device=self.device)
        owners = torch.repeat_interleave(sizes)

        def totals(values: Tensor) -> Tensor:
            return values.new_zeros(len(probes), values.shape[1]).index_add_(0, owners, values)

        weights = self.tensor(patterns.weights + 1e-3).double()[:, None]
        mean = totals(scores * weights) / totals(weights)
        if self.fusion == "mean":
            return mean
        votes = totals(functional.one_hot(scores.argmax(1), scores.shape[1]).double())
        # Half a vote, by the mean score, settles ties and orders those who got no vote.
        return (votes + mean.softmax(1) / 2) / (sizes[:, None] + 0.5) + 1e-9 * mean.asinh()

    def _classify(self, patterns: Patterns) -> Tensor:
        """With a rate correction, each candidate judges the probe as corrected by their alpha."""
        correction = self.features.correction
        if not correction:
            return self(self._scaled(patterns.values))
        scores = self.mean.new_empty(len(patterns), len(self.people))
        for alpha in self.alpha.unique():
            candidates = self.alpha == alpha
            corrected = self._scaled(correction.apply(patterns, float(alpha)))
            scores[:, candidates] = self(corrected)[:, candidates]
        return scores

    def _scaled(self, values: np.ndarray) -> Tensor:
        x = (self.tensor(values).flatten(1) - self.mean) / self.deviation
        return x.nan_to_num().clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)


def class_means(x: Tensor, labels: Tensor) -> Tensor:
    """(person, feature) from (pattern, feature)."""
    counts = labels.bincount()
    return x.new_zeros(len(counts), x.shape[1]).index_add_(0, labels, x) / counts[:, None]
