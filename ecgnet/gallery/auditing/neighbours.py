"""Each recording's nearest among other people's. The lists last, so a later run searches little.

Scores are normalised against the whole archive, so new files shift them all a little. That may
reorder a list, but hardly brings a recording from beyond its end to its head. So the lists only say
which scores to compute, and are made afresh once the archive has changed by `STALE`.
"""

import io
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ecgnet.gallery.auditing.comparison import ArchiveScores, ModelScores

NEAREST = 12
STALE = 0.05  # as a share of the recordings
SCORES_PER_BLOCK = 1 << 23
MIN_ROWS = 128  # fewer would leave a matrix product waiting for memory
GROUP = 32


class Labels(NamedTuple):
    """People's numbers, for each recording."""

    people: np.ndarray  # under whom it is filed, and against whom it is checked
    owners: np.ndarray  # for whom it counts, or -1 for nobody


@dataclass
class Neighbours:
    """The lists.

    Attributes:
        tags: (recording,) hashes of all on which a recording's place in the lists depends.
        nearest: (recording, NEAREST) their numbers, or -1.
        scores: theirs, when they were found.
        changes: how many recordings have come or gone since all lists were made.
    """

    tags: np.ndarray
    nearest: np.ndarray
    scores: np.ndarray
    changes: int = 0

    @classmethod
    def empty(cls, tags: np.ndarray) -> Self:
        shape = len(tags), NEAREST
        return cls(tags, np.full(shape, -1, np.int32), np.full(shape, -np.inf, np.float32))

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls(**arrays)

    def to_bytes(self) -> bytes:
        np.savez(content := io.BytesIO(), **vars(self))
        return content.getvalue()


def find_neighbours(
    comparison: ArchiveScores, labels: Labels, tags: np.ndarray, earlier: Neighbours | None = None
) -> Neighbours:
    """Search only for the recordings that the `earlier` lists lack, or that lost a neighbour."""
    lists, new = Neighbours.empty(tags), np.ones(len(tags), bool)
    whole = ~new
    if earlier:
        _, now, then = np.intersect1d(tags, earlier.tags, return_indices=True)
        changes = int(earlier.changes) + len(tags) + len(earlier.tags) - 2 * len(now)
        if changes <= STALE * len(tags):
            renumbered = np.full(len(earlier.tags) + 1, -1)
            renumbered[then], old = now, earlier.nearest[then]
            kept = ((renumbered[old] >= 0) | (old < 0)).all(1)
            new[now], whole[now[kept]], lists.changes = False, True, changes
            lists.nearest[now[kept]] = renumbered[old[kept]]
            lists.scores[now[kept]] = earlier.scores[then[kept]]
    for bit, part in enumerate(comparison.parts):
        wanted = part.numbers[~whole[part.numbers]]
        step = max(MIN_ROWS, SCORES_PER_BLOCK // len(part.numbers))
        for rows in (wanted[start : start + step] for start in range(0, len(wanted), step)):
            scores = part.against_all(rows)
            scores[np.arange(len(rows)), part.places[rows]] = -np.inf
            if bit:  # a richer model has compared these
                richer = comparison.kinds & ((1 << bit) - 1)
                scores[richer[rows, None] & richer[part.numbers] > 0] = -np.inf
            if (settled := whole[part.numbers]).any() and (fresh := new[rows]).any():
                turned = scores[fresh].T[settled]
                _offer(lists, part.numbers[settled], rows[fresh], turned, labels, comparison, part)
            _offer(lists, rows, part.numbers, scores, labels, comparison, part)
    return lists


def _offer(
    lists: Neighbours,
    rows: np.ndarray,
    columns: np.ndarray,
    scores: np.ndarray,
    labels: Labels,
    comparison: ArchiveScores,
    part: ModelScores,
) -> None:
    """Let the best of the (row, column) `scores` into the lists of the `rows`."""
    owners = labels.owners[columns]
    scores[:, owners < 0] = -np.inf
    np.putmask(scores, labels.people[rows, None] == owners, -np.inf)
    best = _best(scores)
    found = comparison.rescaled(np.take_along_axis(scores, best, 1), part)
    nearest = np.hstack([lists.nearest[rows], np.where(found > -np.inf, columns[best], -1)])
    found = np.hstack([lists.scores[rows], found])
    best = _best(found)
    lists.nearest[rows] = np.take_along_axis(nearest, best, 1)
    lists.scores[rows] = np.take_along_axis(found, best, 1)


def _best(scores: np.ndarray) -> np.ndarray:
    """The columns of each row's `NEAREST` highest scores, in no order."""
    n_rows, n = scores.shape
    if n <= NEAREST:
        return np.broadcast_to(np.arange(n), scores.shape)
    if n < 4 * GROUP * NEAREST:
        return scores.argpartition(-NEAREST, axis=1)[:, -NEAREST:]
    # The best scores lie in the groups with the best maxima, which are quick to find.
    width = n // GROUP
    groups = _best(scores[:, : GROUP * width].reshape(n_rows, GROUP, width).max(1))
    near = (groups[:, :, None] + width * np.arange(GROUP)).reshape(n_rows, -1)
    near = np.hstack([near, np.tile(np.arange(GROUP * width, n), (n_rows, 1))])
    return np.take_along_axis(near, _best(np.take_along_axis(scores, near, 1)), 1)
