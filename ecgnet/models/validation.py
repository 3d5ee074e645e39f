"""Validate an embedding on all pairs of the validation people's recordings."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torchmetrics.functional.classification import binary_average_precision, binary_eer

from ecgnet.data.datasets import Excerpts


class ValidationVectors:
    """Gathers an epoch's vectors from its batches, and from every process."""

    def __init__(self) -> None:
        # By the excerpt's index, since DDP repeats batches to give every process as many.
        self._found: dict[int, tuple[int, Tensor]] = {}

    def add(self, batch: Excerpts, vectors: Tensor) -> None:
        found = zip(batch.people.tolist(), vectors.cpu(), strict=True)
        self._found.update(zip(batch.indices.tolist(), found, strict=True))

    def take(self, n_processes: int) -> tuple[Tensor, Tensor]:
        """The vectors and the people of those who have several. The next epoch starts empty."""
        shares: list[Any] = [self._found] * n_processes
        if n_processes > 1:
            torch.distributed.all_gather_object(shares, self._found)
        self._found = {}
        found = {index: item for share in shares for index, item in share.items()}.values()
        people = torch.tensor([person for person, _ in found])
        paired = people.bincount()[people] > 1
        return torch.stack([vector for _, vector in found])[paired], people[paired]


def verification_figures(vectors: Tensor, people: Tensor) -> tuple[float, float]:
    """The EER and the average precision of the cosines of all pairs of (wave, dim) `vectors`."""
    first, second = torch.triu_indices(len(people), len(people), 1)
    vectors = functional.normalize(vectors.float())
    # torchmetrics would pass any score outside [0, 1] through a sigmoid.
    scores = ((vectors @ vectors.T)[first, second].float() / 2 + 0.5).clamp(0, 1)
    same = (people[first] == people[second]).long()
    return float(binary_eer(scores, same)), float(binary_average_precision(scores, same))
