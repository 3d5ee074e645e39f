"""The one way from embeddings to scores."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from ecgnet.scoring.embeddings import Embeddings, unit
from ecgnet.scoring.normalisation import COHORT_WEIGHT, Cohort
from ecgnet.scoring.sizes import person_sizes, size_differences
from ecgnet.scoring.templates import Templates, in_blocks, person_vectors
from ecgnet.scoring.wccn import within_person_axes


class Scorer(Protocol):
    """What a gallery needs of a model once its recordings are embedded."""

    def templates(
        self, embeddings: Embeddings, labels: np.ndarray, like: Any = None, overwrite: bool = False
    ) -> Any:
        """Of the people whom `labels` number from 0, without a gap.

        Scores against them are on the scale of the templates `like`, if those are given.
        `overwrite` allows it to use the memory of the embeddings' vectors.
        """

    def compare(self, probes: Embeddings, templates: Any) -> np.ndarray:
        """(probe, person): higher means more alike."""

    def fuse(self, embeddings: Embeddings) -> Embeddings:
        """One embedding for several of one person."""


@dataclass(frozen=True)
class CosineScorer:
    """Scores by normalised cosines, less a little for a difference in the beats' sizes.

    Args:
        cohort: the people against whom scores are normalised.
        cohort_weight: a gallery of this many counts as much as they do; None keeps them fixed.
        size_weight: how much of a difference in log size is taken off a score.
        projection: (dim, dim), through which every vector passes first.
    """

    cohort: Cohort
    cohort_weight: float | None = COHORT_WEIGHT
    size_weight: float = 0
    projection: np.ndarray | None = None

    def templates(
        self,
        embeddings: Embeddings,
        labels: np.ndarray,
        like: Templates | None = None,
        overwrite: bool = False,
    ) -> Templates:
        vectors = person_vectors(embeddings, labels, overwrite)
        for block in in_blocks(vectors) if self.projection is not None else ():
            block[:] = self._projected(block)
        cohort = like.cohort if like else self.cohort
        if not like and self.cohort_weight is not None:
            cohort = cohort.joined_by(vectors, self.cohort_weight)
        sizes = person_sizes(embeddings, labels) if self.size_weight else None
        return Templates(vectors, cohort, sizes)

    def compare(self, probes: Embeddings, templates: Templates) -> np.ndarray:
        scores = templates.scores(self._projected(probes.vectors))
        if templates.sizes is not None and probes.units.any():
            scores -= self.size_weight * size_differences(probes, templates.sizes)
        return scores

    def fuse(self, embeddings: Embeddings) -> Embeddings:
        """The mean, as in a template."""
        vectors = unit(np.tensordot(embeddings.qualities, embeddings.vectors, 1))
        sizes = person_sizes(embeddings, np.zeros(len(embeddings), int))[:, 0]
        code = np.isfinite(sizes).argmax(keepdims=True)
        return Embeddings(
            vectors=vectors[None],
            qualities=embeddings.qualities.mean(keepdims=True),
            sizes=np.nan_to_num(sizes[code]),
            units=code.astype(np.int8),
        )

    def fitted_to(
        self, embeddings: Embeddings, labels: np.ndarray, strength: float, n_people: int
    ) -> Self:
        """With a projection and a fixed cohort for the device and population of these people.

        Args:
            strength: of the WCCN; 0 leaves the vectors as they are.
            n_people: how many they count for, so that a fit to some scores as the fit to all will.
        """
        assert self.cohort_weight is not None, "a fitted scorer is not fitted again"
        labels, counts = np.unique(labels, return_inverse=True, return_counts=True)[1:]
        vectors = embeddings.vectors[:, 0].astype(float)
        centres = np.zeros((len(counts), vectors.shape[1]))
        np.add.at(centres, labels, vectors / counts[labels, None])
        axes, scales = within_person_axes(vectors - centres[labels], strength)
        projection = axes * scales @ axes.T

        moment = projection @ self.cohort.moment @ projection
        trained = Cohort(
            self.cohort.mean @ projection / moment.trace() ** 0.5, moment / moment.trace()
        )
        local, weights = unit(vectors @ projection), 1 / len(counts) / counts[labels]
        own = Cohort(weights @ local, local.T * weights @ local)  # each person counts once
        cohort = trained.toward(own, n_people / (n_people + self.cohort_weight))
        return self.fixed(cohort, projection.astype(np.float32))

    def fixed(self, cohort: Cohort, projection: np.ndarray | None = None) -> Self:
        """With a `cohort` that no gallery moves."""
        return replace(self, cohort=cohort, cohort_weight=None, projection=projection)

    def _projected(self, vectors: np.ndarray) -> np.ndarray:
        return vectors if self.projection is None else unit(vectors @ self.projection)
