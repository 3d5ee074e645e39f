"""Compare every recording of an archive with every other, a block of rows at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.gallery.roster import Roster

if TYPE_CHECKING:
    from ecgnet.gallery.model import Model


@dataclass(frozen=True)
class Evidence:
    """One value for each recording, but for `pairs`.

    `own` is halfway between its best and its mean score against its person's other recordings:
    the best forgives a heart that has changed, and the mean sees through two files misfiled
    together. It is NaN where there are none. A copy of the recording itself vouches for nothing.
    """

    own: np.ndarray
    nearest_own: np.ndarray  # the index of the recording
    rival: np.ndarray  # the best score against anyone else's recording
    nearest_rival: np.ndarray
    pairs: dict[tuple[str, str], float]  # each person and the most alike, with their mean score

    @property
    def suspicion(self) -> np.ndarray:
        return self.rival - self.own

    @property
    def ranking(self) -> np.ndarray:
        """The most suspicious first, and those that cannot be checked last."""
        return np.argsort(-self.suspicion, kind="stable")


def weigh(
    model: "Model", people: Sequence[str], digests: Sequence[bytes], descriptions: np.ndarray
) -> Evidence:
    names = sorted(set(people))
    if len(names) < 2:
        raise EcgnetError("An audit needs usable recordings of two people or more; add some.")
    number = {name: i for i, name in enumerate(names)}
    labels = np.array([number[person] for person in people])
    order, counts = np.argsort(labels, kind="stable"), np.bincount(labels)
    starts = counts.cumsum() - counts
    copies = np.unique(np.array(digests), return_inverse=True)[1][order]
    # Each recording stands as a person of its own, so that no label shapes a template.
    descriptions = descriptions[order]
    rows = Roster(model, [*map(str, order)], descriptions).rows(descriptions)

    own, rival = np.full((2, len(order)), np.nan)
    nearest_own, nearest_rival = np.zeros((2, len(order)), int)
    pairs = {}
    for label, (start, count) in enumerate(zip(starts, counts, strict=True)):
        mine, total = np.arange(start, start + count), np.zeros(len(order), np.float32)
        for place, scores in zip(mine, islice(rows, count), strict=True):
            total += scores
            index, others = order[place], mine[copies[mine] != copies[place]]
            if len(others):
                own[index] = (scores[others].max() + scores[others].mean()) / 2
                nearest_own[index] = order[others[scores[others].argmax()]]
            scores[mine] = -np.inf
            best = scores.argmax()
            rival[index], nearest_rival[index] = scores[best], order[best]
        if not np.isfinite(total).all():
            raise EcgnetError(f"{model.name} gives NaN scores for {names[label]}; use another.")
        means = np.add.reduceat(total, starts) / (counts * count)
        means[label] = -np.inf
        first, second = sorted((label, int(means.argmax())))
        pairs[names[first], names[second]] = float(means.max())
    return Evidence(own, nearest_own, rival, nearest_rival, pairs)
