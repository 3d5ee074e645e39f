"""All that the harness knows about a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from lightning import LightningModule, Trainer
from torch import Tensor

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example, Labelled
from ecgnet.errors import EcgnetError
from ecgnet.features import Features, Patterns

NewTrainer = Callable[..., Trainer]  # takes the model's max_epochs, and other wishes by keyword


class Recogniser(LightningModule, ABC):
    """Builds templates from enrolment features, and scores probes against them.

    A model whose size depends on the data notes what it needs in `blueprint` (primitives
    only) and makes its layers in `build`, so that a checkpoint can make them again.
    """

    enrols_strangers: ClassVar[bool] = True  # whether new people need no new fit

    def __init__(self, features: Features) -> None:
        super().__init__()
        self.features = features
        self.blueprint: dict[str, Any] = {}

    def fit(self, data: BeatDataModule, new_trainer: NewTrainer) -> list[Example]:
        """Learn, never from `data.probes`, and return the examples that were learnt from."""
        return []

    @abstractmethod
    def enrol(self, enrolment: Labelled) -> Any:
        """Templates of `enrolment.people`, in any form that `score` takes."""

    @abstractmethod
    def score(self, probes: Sequence[Patterns], templates: Any) -> Tensor:
        """(probe, person): higher means more alike."""

    def score_patterns(self, patterns: Patterns, templates: Any) -> Tensor:
        """(pattern, person): each pattern as a probe of its own."""
        return self.score([patterns[i : i + 1] for i in range(len(patterns))], templates)

    def build(self) -> None:
        """Make the layers that depend on the data, from `blueprint`."""

    def restore(self, blueprint: dict[str, Any], state: dict[str, Tensor]) -> None:
        self.blueprint = blueprint
        try:
            self.build()
            for name, buffer in self.named_buffers():
                if not buffer.numel():  # its size comes from the data
                    buffer.resize_(state[name].shape)
            self.load_state_dict(state)
        except (KeyError, RuntimeError, TypeError) as error:
            raise EcgnetError(
                "The checkpoint's weights do not fit the model's settings; leave those as they "
                "were in training."
            ) from error

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.as_tensor(array, dtype=torch.float32, device=self.device)

    def on_fit_start(self) -> None:
        self._epoch_seed = self.trainer.strategy.broadcast(torch.initial_seed())

    def on_train_epoch_start(self) -> None:
        # A seed for each epoch and process: a resumed run then draws what an unbroken one would.
        entropy = (self._epoch_seed, self.current_epoch, self.global_rank)
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))


class Matcher(Recogniser):
    """A model that describes each recording by one tensor, so that a gallery can store it."""

    def __init__(self, features: Features) -> None:
        super().__init__(features)
        if features.correction:
            raise EcgnetError("Only classifiers correct QT; use features=qt, or model=mlp.")

    @abstractmethod
    def describe(self, recording: Patterns) -> Tensor:
        """A description, of the same shape for every recording."""

    def templates(self, descriptions: Tensor, labels: Tensor) -> Any:
        """From stacked descriptions, and their people as numbers from 0 without a gap."""
        return descriptions, labels

    def compare(self, probes: Tensor, templates: Any) -> Tensor:
        """(probe, person) from stacked descriptions: each person's best recording counts."""
        descriptions, labels = templates
        scores = self.similarity(probes, descriptions)
        best = scores.new_full((len(probes), int(labels.max()) + 1), -torch.inf)
        return best.scatter_reduce_(1, labels.expand_as(scores), scores, "amax")

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        """(probe, enrolled recording), for a model that leaves `compare` as it is."""
        raise NotImplementedError

    def enrol(self, enrolment: Labelled) -> Any:
        labels = torch.as_tensor(enrolment.labels, device=self.device)
        return self.templates(torch.stack([*map(self.describe, enrolment.recordings)]), labels)

    def score(self, probes: Sequence[Patterns], templates: Any) -> Tensor:
        return self.compare(torch.stack([*map(self.describe, probes)]), templates)
