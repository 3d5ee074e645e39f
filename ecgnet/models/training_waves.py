"""From a batch of people to the augmented waves that each member of an embedding learns from."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ecgnet.errors import EcgnetError
from ecgnet.models.embedding_model import EmbeddingModel
from ecgnet.nn.contracts import Augmentation, EachWave, for_batches, try_augmentation
from ecgnet.nn.transforms.average import random_mean
from ecgnet.nn.transforms.pipeline import holds_one_beat


@dataclass(frozen=True)
class TrainingWaves:
    """Those of the `embedder`. A member's own augmentation replaces `augment`, unless that is None.

    A batch is `parts` (person, view, part, lead, time) in some `leads`, with `rr` (person, view).
    It becomes waves (wave, lead, time) and their RR.
    """

    embedder: EmbeddingModel
    augment: Augmentation | None

    def __call__(
        self, parts: Tensor, rr: Tensor, leads: Sequence[str], own: Augmentation | None = None
    ) -> tuple[Tensor, Tensor]:
        change, like = for_batches(self._chosen(own)), self.embedder.times
        # Filters need complex numbers, for which Apple's GPUs lack some operations.
        device = torch.device("cpu") if like.device.type == "mps" else like.device
        parts, rr, times = (tensor.to(device).float() for tensor in (parts, rr, like))
        with torch.autocast(device.type, enabled=False):
            waves, rr = change(random_mean(parts), rr, times, leads, self._one_lead, self._aligned)
        return waves.to(like), rr.to(like)

    def of_member(
        self, number: int, parts: Tensor, rr: Tensor, leads: Sequence[str]
    ) -> tuple[Tensor, Tensor]:
        """In that member's leads."""
        if (rows := self.embedder.rows[number]) is not None:
            parts, leads = parts[..., rows, :], tuple(leads[row] for row in rows)
        return self(parts, rr, leads, self.embedder.members[number].augment)

    def check(self, has_other_leads: bool) -> None:
        """Try each member's augmentation on made-up waves."""
        times = self.embedder.times.cpu().float()
        for member in self.embedder.members:
            augment, leads = self._chosen(member.augment), member.leads or self.embedder.leads
            if has_other_leads and self._one_lead and isinstance(for_batches(augment), EachWave):
                raise EcgnetError(
                    "Only an augmentation such as Augment mixes in data.train_leads; set those to "
                    "null."
                )
            waves = times.mul(9).sin().expand(3, 2, len(leads), -1).clone()
            arguments = torch.ones(3, 2), times, tuple(leads), self._one_lead, self._aligned
            try_augmentation(augment, waves, *arguments, n_leads=len(leads))

    def _chosen(self, own: Augmentation | None) -> Augmentation | None:
        return None if self.augment is None else self.augment if own is None else own

    @property
    def _one_lead(self) -> bool:
        return len(self.embedder.leads) == 1

    @property
    def _aligned(self) -> bool:
        return holds_one_beat(self.embedder.features)
