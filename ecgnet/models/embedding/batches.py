"""Batches of P people x K recordings."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from ecgnet.data.examples import Labelled
from ecgnet.features import Patterns

PARTS = 4
BEATS_PER_PART = 5
BEATS_PER_EXCERPT = PARTS * BEATS_PER_PART


def _excerpts(recording: Patterns) -> Iterator[tuple[np.ndarray, float]]:
    """Stretches of a recording, each as the (part, lead, time) means of its beats, and its RR."""
    n_excerpts = max(1, len(recording) // BEATS_PER_EXCERPT)
    for beats in np.array_split(np.arange(len(recording)), n_excerpts):
        beats = np.resize(beats, max(len(beats), PARTS))
        weights = (np.arange(len(beats)) % PARTS == np.arange(PARTS)[:, None]) * (
            recording.weights[beats] + 1e-3
        )
        weights /= weights.sum(1, keepdims=True)
        parts = np.tensordot(weights.astype(np.float32), recording.values[beats], 1)
        yield parts, float(np.median(recording.rr[beats]))


class PersonBatches:
    """An epoch of batches, each waves (P, K, lead, time) and RR (P, K).

    A person's views come from different visits where there are any, else from different
    recordings or beats. People who came back teach the most, so they are drawn `returning_weight`
    times as often. Draws use torch's global generator, which is seeded anew for every epoch.
    """

    def __init__(
        self,
        people: Labelled,
        n_people: int,
        n_views: int,
        n_batches: int,
        returning_weight: float,
    ) -> None:
        rows = sorted(
            (
                (person, session, *excerpt)
                for recording, person, session in zip(
                    people.recordings, people.labels.tolist(), people.sessions, strict=True
                )
                for excerpt in _excerpts(recording)
            ),
            key=lambda row: row[:2],
        )
        self.parts = torch.from_numpy(np.stack([row[2] for row in rows]))
        self.rr = torch.tensor([row[3] for row in rows])
        visits = [row[:2] for row in rows]
        self.first_excerpt, self.n_excerpts = _runs(visits)
        self.first_visit, self.n_visits = _runs([visits[i][0] for i in self.first_excerpt.tolist()])
        self.weights = torch.where(self.n_visits > 1, float(returning_weight), 1.0)
        self.n_people = min(n_people, len(self.weights))
        self.n_views, self.n_batches = n_views, n_batches

    def __len__(self) -> int:
        return self.n_batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        for _ in range(self.n_batches):
            yield self.draw()

    def draw(self) -> tuple[Tensor, Tensor]:
        people = torch.multinomial(self.weights, self.n_people)[:, None]
        visits = self.first_visit[people] + self._different(self.n_visits[people])
        excerpts = self.first_excerpt[visits] + self._different(self.n_excerpts[visits])
        # A random mix of the parts: anything from a few beats' mean to the mean of all.
        mix = torch.rand(*excerpts.shape, 1, PARTS) ** 2 + 1e-6
        parts = self.parts[excerpts]
        waves = (mix / mix.sum(3, keepdim=True)) @ parts.flatten(3)
        return waves[:, :, 0].unflatten(2, parts.shape[3:]), self.rr[excerpts]

    def _different(self, counts: Tensor) -> Tensor:
        """(P, K) random indices below `counts`, neighbours differing wherever they can."""
        start, step = torch.rand(2, self.n_people, 1)
        steps = 1 + (step * (counts - 1)).long()
        return ((start * counts).long() + steps * torch.arange(self.n_views)) % counts


def _runs(keys: Sequence[object]) -> tuple[Tensor, Tensor]:
    """Where each run of equal keys starts, and its length."""
    starts = [i for i, key in enumerate(keys) if i == 0 or key != keys[i - 1]]
    return torch.tensor(starts), torch.tensor([*starts, len(keys)]).diff()
