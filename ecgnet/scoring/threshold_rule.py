"""Thresholds that follow a gallery's size, and the people in it.

Scores are normalised by the enrolled, so their scale depends on how many those are. A few people
also leave in the scores what their device and population add to everyone's. The rule estimates that
from how much each person resembles known populations, and the others who are enrolled.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ecgnet.scoring.embeddings import Embeddings, unit
from ecgnet.scoring.templates import person_vectors
from ecgnet.scoring.thresholds import Calibration

LARGE = 200  # from this many people on, a model's own table holds
LOWEST_FITTED_RATE = 1e-3  # below it, a table runs parallel to the model's own


@dataclass(frozen=True)
class Thresholds:
    """Those of one gallery under one model.

    Args:
        calibration: the scale between false-match rates and scores less their margin.
        margins: (person,) by how much each one's threshold is higher; None for no difference.
        noise_margin: by how much a noisy probe's is higher.
    """

    calibration: Calibration
    margins: np.ndarray | None = None
    noise_margin: float = 0

    def margin(self, people: ArrayLike, noisy: ArrayLike) -> np.ndarray:
        """For the `people` with these numbers, and probes that are `noisy` or not."""
        own = (
            np.zeros(np.shape(people)) if self.margins is None else self.margins[np.asarray(people)]
        )
        return own + self.noise_margin * np.asarray(noisy)


@dataclass(frozen=True)
class ThresholdRule:
    """What benchmarks/fit_thresholds.py has fitted for one model's weights.

    Args:
        centre: (dim,), the mean embedding of the model's training people.
        kinds: (kind, dim), unit vectors from there toward the mean of each known population.
        limits: (2, 2), the lowest and the highest `resemblances` that count.
        sizes: (size,) rising numbers of people, all below `LARGE`. Between them it interpolates.
        lines: (size, 2), the offset and the slope from the model's own thresholds to a gallery's.
        weights: (size, 2), of the `resemblances` in a person's margin.
        noise_margins: (size,). The last also holds in all larger galleries.
    """

    centre: np.ndarray
    kinds: np.ndarray
    limits: np.ndarray
    sizes: np.ndarray
    lines: np.ndarray
    weights: np.ndarray
    noise_margins: np.ndarray

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> Self:
        arrays = {name: np.array(values, float) for name, values in lists.items()}
        return cls(**arrays | {"kinds": arrays["kinds"].reshape(-1, len(arrays["centre"]))})

    def to_lists(self) -> dict[str, Any]:
        return {name: array.astype(float).round(4).tolist() for name, array in vars(self).items()}

    def thresholds(self, own: Calibration, enrolled: Embeddings, labels: np.ndarray) -> Thresholds:
        """From the model's `own` table, for the `enrolled`, whose people the `labels` number."""
        n_people = int(labels.max()) + 1
        noise_margin = float(np.interp(np.log(n_people), np.log(self.sizes), self.noise_margins))
        if n_people >= LARGE:
            return Thresholds(own, None, noise_margin)
        vectors = person_vectors(enrolled, labels, overwrite=False)
        table = np.vstack([np.c_[self.lines, self.weights], [0, 1, 0, 0]])
        sizes = np.log([*self.sizes, LARGE])
        offset, slope, *weights = (np.interp(np.log(n_people), sizes, column) for column in table.T)
        margins = resemblances(vectors, self.centre, self.kinds).clip(*self.limits) @ weights
        return Thresholds(moved(own, offset, slope), margins, noise_margin)


def resemblances(vectors: np.ndarray, centre: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Each person's highest cosine with the `kinds`, and their mean cosine with the other people.

    From (..., person, dim) `vectors` to (..., person, 2).
    """
    directions = unit(vectors - centre)
    nearness = (directions @ kinds.T).max(-1, initial=0)
    others = np.vecdot(directions, directions.sum(-2, keepdims=True)) - 1
    return np.stack([nearness, others / max(1, vectors.shape[-2] - 1)], -1)


def moved(own: Calibration, offset: float, slope: float) -> Calibration:
    """A model's `own` table, with its thresholds put through a line."""
    scores = np.array(own.thresholds)
    fitted = scores.clip(max=own.threshold(LOWEST_FITTED_RATE))
    shifts = offset + (slope - 1) * fitted
    bound = None if own.bound is None else own.bound + float(shifts[-1])
    return Calibration(own.rates, (scores + shifts).tolist(), bound)
