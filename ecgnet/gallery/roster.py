"""The enrolled people in memory: their templates, and the search among them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecgnet.errors import Refused
from ecgnet.gallery.answers import Candidate

if TYPE_CHECKING:
    from ecgnet.gallery.model import Model

FALSE_ALARM_RATE = FMR = 0.01  # the defaults of identify and verify
TOP = 5
SCORES_PER_BLOCK = 1 << 22


class Roster:
    def __init__(self, model: "Model", people: Sequence[str], descriptions: np.ndarray) -> None:
        """`people` says whose each description is."""
        self.model, self.names = model, list(dict.fromkeys(people))
        self.numbers = {name: number for number, name in enumerate(self.names)}
        labels = np.array([self.numbers[person] for person in people])
        self.templates = model.templates(descriptions, labels)
        self.block = max(1, SCORES_PER_BLOCK // len(people))

    def scores(self, description: np.ndarray) -> np.ndarray:
        """One finite score for each person."""
        scores = self.model.compare(description[None], self.templates)[0]
        if not np.isfinite(scores).all():
            raise Refused("The recording's score is NaN. Check its unit, or record again.")
        return scores

    def rows(self, descriptions: np.ndarray) -> Iterator[np.ndarray]:
        """The scores of many descriptions in turn, in bounded memory."""
        for start in range(0, len(descriptions), self.block):
            yield from self.model.compare(descriptions[start : start + self.block], self.templates)

    def search(self, description: np.ndarray, top: int) -> list[Candidate]:
        """The `top` people who are most alike, the best first."""
        scores = self.scores(description)
        # The best of a sample bound the best of all, which leaves few to sort.
        floor = np.sort(scores[:: max(1, len(scores) // (200 * top))])[-top:][0]
        near = np.flatnonzero(scores >= floor)
        best = near[np.argsort(-scores[near], kind="stable")[:top]]
        return [Candidate(self.names[number], float(scores[number])) for number in best]

    def search_threshold(self, false_alarm_rate: float) -> float:
        return self.model.calibration.search_threshold(false_alarm_rate, len(self.names))

    def lookalikes(self, people: Sequence[str], descriptions: np.ndarray) -> Iterator[str | None]:
        """For each description, anyone but its own person whom it matches well enough to name."""
        threshold = self.search_threshold(FALSE_ALARM_RATE)
        for person, scores in zip(people, self.rows(descriptions), strict=True):
            if person in self.numbers:
                scores[self.numbers[person]] = -np.inf
            yield self.names[scores.argmax()] if scores.max() >= threshold else None
