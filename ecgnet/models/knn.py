"""k nearest neighbours."""

import torch
from torch import Tensor, nn

from ecgnet.errors import EcgnetError
from ecgnet.features import Features
from ecgnet.models.base import NewTrainer
from ecgnet.models.classifier import Classifier, squared_distances

DISTANCES_PER_BLOCK = 1 << 20


class Knn(Classifier):
    """A person's score is their number among the `k` nearest patterns, by Euclidean distance.

    1 / (2 + distance to their nearest pattern) is added, which settles ties and ranks the rest.
    """

    def __init__(self, features: Features, k: int = 3, fusion: str = "mean") -> None:
        super().__init__(features, fusion)
        if k < 1:
            raise EcgnetError(f"model.k is {k}; use 1 or more.")
        self.k = k
        self.known = nn.Buffer(torch.empty(0))
        self.labels = nn.Buffer(torch.empty(0, dtype=torch.long))

    def learn(self, x: Tensor, labels: Tensor, new_trainer: NewTrainer) -> None:
        self.labels, order = labels.sort(stable=True)
        self.known = x[order]

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat([*map(self._scores, x.split(1 + DISTANCES_PER_BLOCK // len(self.known)))])

    def _scores(self, x: Tensor) -> Tensor:
        distances = squared_distances(x, self.known)
        people = distances.split(self.labels.bincount().tolist(), dim=1)
        nearest = torch.stack([person.amin(1) for person in people], dim=1).sqrt()
        neighbours = self.labels[
            distances.topk(min(self.k, len(self.known)), largest=False).indices
        ]
        return (1 / (2 + nearest)).scatter_add_(1, neighbours, torch.ones_like(neighbours).to(x))
