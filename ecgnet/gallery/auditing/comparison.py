"""Scores between an archive's recordings, each pair by the richest model that has both."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from ecgnet.gallery.auditing.recordings import ModelRows
from ecgnet.gallery.search import ModelIndex
from ecgnet.gallery.store import Enrolled
from ecgnet.inference.model import Model
from ecgnet.scoring.embeddings import Embeddings
from ecgnet.scoring.templates import Templates


@dataclass(frozen=True)
class ModelScores:
    """One model's recordings. Each stands as a person of its own, so that no label shapes it."""

    index: ModelIndex
    embeddings: Embeddings
    numbers: np.ndarray  # of its recordings in the archive
    places: np.ndarray  # of the archive's recordings in it, or -1

    def against_all(self, rows: np.ndarray) -> np.ndarray:
        """(row, recording of this part), on the model's own scale."""
        return self.index.compare(self.embeddings[self.places[rows]])

    def between(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        probes, places = self.embeddings[self.places[rows]], self.places[columns]
        if not isinstance(whole := self.index.templates, Templates):
            return self.index.pairwise(probes, self.embeddings[places])
        some = copy(whole)  # which spares normalising them again
        some.directions, some.offsets = whole.directions[places], whole.offsets[places]
        some.sizes = None if whole.sizes is None else whole.sizes[:, places]
        return self.index.model.scorer.compare(probes, some)


class ArchiveScores:
    """Scores are on the scale of the richest model, whose `calibration` this has.

    Attributes:
        kinds: for each recording, a bit for each part that has it. The lowest is the richest.
    """

    def __init__(
        self, models: Mapping[str, Model], members: Mapping[str, ModelRows], n: int
    ) -> None:
        self.parts, self.kinds = [], np.zeros(n, np.uint8)
        for bit, (name, (numbers, embeddings)) in enumerate(members.items()):
            each = np.arange(len(numbers))
            index = ModelIndex(models[name], Enrolled.of([*map(str, each)], embeddings[each]))
            places = np.full(n, -1)
            places[numbers] = each
            self.parts.append(ModelScores(index, embeddings, numbers, places))
            self.kinds[numbers] |= 1 << bit
        self.calibration = self.parts[0].index.calibration

    def between(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(row, column), with -inf where the two share no model."""
        scores = np.full((len(rows), len(columns)), -np.inf, np.float32)
        shared = self.kinds[rows, None] & self.kinds[columns]
        for bit, part in enumerate(self.parts):
            theirs = shared & ((2 << bit) - 1) == 1 << bit
            if len(down := np.flatnonzero(theirs.any(1))):
                across = np.flatnonzero(theirs.any(0))
                found = self.rescaled(part.between(rows[down], columns[across]), part)
                cells = np.ix_(down, across)
                scores[cells] = np.where(theirs[cells], found, scores[cells]) if bit else found
        return scores

    def rescaled(self, scores: np.ndarray, part: ModelScores) -> np.ndarray:
        """The scores that as many impostors reach under the richest model."""
        if part is self.parts[0]:
            return scores
        alike = self.calibration.score_at(part.index.calibration.evidence(scores))
        return np.where(scores == -np.inf, scores, alike)
