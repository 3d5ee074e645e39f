"""How well each recording fits its own person, and how well anyone else."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing.comparison import ArchiveScores
from ecgnet.gallery.auditing.neighbours import SCORES_PER_BLOCK, Labels
from ecgnet.gallery.enrolment import own_score
from ecgnet.gallery.rates import FALSE_ALARM_RATE
from ecgnet.scoring.thresholds import Calibration, fmr_for

ROWS = 32  # that are compared at once, with all that is near any of them
MAX_MATCHES = 20  # for each recording, which bounds the memory


@dataclass(frozen=True)
class Evidence:
    """The arrays have one value for each recording, and people go by their numbers."""

    own: np.ndarray  # its `own_score`; NaN if its person has no other but copies of it
    nearest_own: np.ndarray  # the number of the recording, or -1
    rival: np.ndarray  # the best score against anyone else's recording
    nearest_rival: np.ndarray
    pairs: dict[tuple[int, int], float]  # each person and the most alike, with their mean score
    matches: list[tuple[int, int, float]]  # two people's recordings that pass `search_fmr`
    calibration: Calibration  # the scale of all these scores
    search_fmr: float  # what identify allows each comparison, among as many people

    @property
    def suspicion(self) -> np.ndarray:
        return self.rival - self.own


def weigh(
    comparison: ArchiveScores, labels: Labels, nearest: np.ndarray, originals: np.ndarray
) -> Evidence:
    """Compare each recording with all of its own person's, and with all of its neighbours' people.

    Args:
        comparison: gives the scores.
        labels: whose each recording is.
        nearest: (recording, n) the numbers of its neighbours, or -1.
        originals: a number that copies of one recording share, since they cannot vouch for it.
    """
    people, owners = labels
    n, calibration = len(people), comparison.calibration
    counts = np.bincount(owners[owners >= 0], minlength=people.max() + 1)
    owned, ends = np.argsort(owners, kind="stable")[(owners < 0).sum() :], counts.cumsum()
    fmr = fmr_for(FALSE_ALARM_RATE, int(np.count_nonzero(counts)) or 1)
    own, rival = np.full(n, np.nan), np.full(n, calibration.score_at(0))
    found = Evidence(own, np.full(n, -1), rival, np.full(n, -1), {}, [], calibration, fmr)
    named = calibration.threshold(fmr)
    for block in _blocks(people):
        filed, near = np.unique(people[block]), nearest[block]
        wanted = np.union1d(filed, owners[near[near >= 0]])
        if not len(wanted := wanted[counts[wanted] > 0]):
            continue
        sizes = counts[wanted]
        starts = sizes.cumsum() - sizes
        columns = owned[np.repeat(ends[wanted] - sizes - starts, sizes) + np.arange(sizes.sum())]
        totals, step = np.zeros((len(filed), len(wanted))), max(1, SCORES_PER_BLOCK // len(columns))
        for rows in (block[start : start + step] for start in range(0, len(block), step)):
            scores = comparison.between(rows, columns)
            if np.isnan(scores.max()):
                raise EcgnetError("The model gives NaN scores; use another.")
            settled = owners[rows] == people[rows]
            sums = np.add.reduceat(scores[settled], starts, axis=1)
            np.add.at(totals, filed.searchsorted(people[rows[settled]]), sums)
            _note(found, rows, columns, scores, labels, originals, named)

        summed = np.bincount(filed.searchsorted(people[block]), owners[block] == people[block])
        means = totals / sizes / summed.clip(1)[:, None]
        means[(filed[:, None] == wanted) | (summed == 0)[:, None]] = -np.inf
        best = zip(
            filed.tolist(), wanted[means.argmax(1)].tolist(), means.max(1).tolist(), strict=True
        )
        found.pairs.update({(min(a, b), max(a, b)): mean for a, b, mean in best if mean > -np.inf})
    return found


def _note(
    found: Evidence,
    rows: np.ndarray,
    columns: np.ndarray,
    scores: np.ndarray,
    labels: Labels,
    originals: np.ndarray,
    named: float,
) -> None:
    """Enter what the (row, column) `scores` say of each of the `rows`."""
    same = labels.people[rows, None] == labels.owners[columns]
    vouching = same & (originals[rows, None] != originals[columns]) & (scores > -np.inf)
    for at in np.flatnonzero(vouching.any(1)):
        theirs = scores[at, vouching[at]]
        found.own[rows[at]] = own_score(theirs)
        found.nearest_own[rows[at]] = columns[vouching[at]][theirs.argmax()]
    scores[same | (rows[:, None] == columns)] = -np.inf
    best = scores.max(1)
    met = best > -np.inf
    found.rival[rows[met]] = best[met]
    found.nearest_rival[rows[met]] = columns[scores.argmax(1)[met]]
    for at in np.flatnonzero((best >= named) & (labels.owners[rows] == labels.people[rows])):
        near = np.flatnonzero(scores[at] >= named)
        near = near[np.argsort(-scores[at, near])[:MAX_MATCHES]]
        found.matches.extend((int(rows[at]), int(columns[j]), float(scores[at, j])) for j in near)


def _blocks(people: np.ndarray) -> Iterator[np.ndarray]:
    """The recordings' numbers, about `ROWS` at a time, with each person's in one block."""
    order, start = np.argsort(people, kind="stable"), 0
    for end in np.bincount(people).cumsum().tolist():
        if end - start >= ROWS or start < end == len(order):
            yield order[start:end]
            start = end
