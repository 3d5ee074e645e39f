"""Galleries drawn from one population, and the comparisons that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from populations import Population

from ecgnet import Recording
from ecgnet.errors import EcgnetError
from ecgnet.inference.model import Model
from ecgnet.inference.views import Settings, Views, views_of
from ecgnet.scoring.embeddings import Embeddings
from ecgnet.signal.faults.kinds import NOISE

GALLERIES = 100  # of one person; fewer of the larger ones, which each give more comparisons
STRANGERS = 100  # the recordings that probe each gallery, beside its own people's
MINORITY = 20  # in a mixed gallery, one person in this many is the population's

_views: dict[tuple, list[Views | None]] = {}  # weights with the same features share them


@dataclass(frozen=True)
class EmbeddedPopulation:
    """A population's usable recordings, with the number of each one's person."""

    name: str
    source: str
    embeddings: Embeddings
    people: np.ndarray
    noisy: np.ndarray
    rr: np.ndarray  # the usual seconds between beats

    @classmethod
    def of(cls, population: Population, model: Model) -> Self | None:
        """None if the model cannot read it. Faults other than noise have their own allowance."""
        key = population.name, model.name, repr(model.features)
        if key not in _views:
            _views[key] = [_viewed(recording, model) for _, recording in population.recordings]
        usable = [
            (person, views)
            for (person, _), views in zip(population.recordings, _views[key], strict=True)
            if views and all(fault.kind == NOISE for fault in views.faults)
        ]
        if not usable:
            return None
        patterns = [views.patterns[model.name] for _, views in usable]
        # Sizes only lower a score, so without them here a wrong gain lets nobody in.
        embeddings = model.embed(patterns).sizeless()
        people = np.unique([person for person, _ in usable], return_inverse=True)[1]
        noisy = np.array([bool(views.faults) for _, views in usable])
        rr = np.array([np.median(own.rr) for own in patterns])
        return cls(population.name, population.source, embeddings, people, noisy, rr)

    @property
    def n_people(self) -> int:
        return int(self.people.max()) + 1


def _viewed(recording: Recording, model: Model) -> Views | None:
    try:
        return views_of(recording, [model], Settings())
    except EcgnetError:
        return None


@dataclass(frozen=True)
class Comparisons:
    """Of strangers with the enrolled, and of later recordings with their own person.

    Attributes:
        galleries: (gallery, person, dim), the enrolled's vectors.
        templates: (comparison,) indices into the first two axes of that, flattened.
        rate_changes: (comparison,) the absolute logarithm of the ratio of the two heart rates.
    """

    population: EmbeddedPopulation
    galleries: np.ndarray
    templates: np.ndarray
    scores: np.ndarray
    genuine: np.ndarray
    noisy: np.ndarray
    rate_changes: np.ndarray


def drawn(
    populations: Sequence[EmbeddedPopulation],
    model: Model,
    size: int,
    among: EmbeddedPopulation | None = None,
) -> list[Comparisons]:
    """For each population that is large enough. `among` gives most of each gallery's people."""
    own = size if among is None else max(1, size // MINORITY)
    return [_drawn(p, model, size, own, among) for p in populations if own < 0.8 * p.n_people]


def _drawn(
    population: EmbeddedPopulation,
    model: Model,
    size: int,
    own: int,
    among: EmbeddedPopulation | None,
) -> Comparisons:
    rng, people, embeddings = np.random.default_rng(0), population.people, population.embeddings
    first = np.unique(people, return_index=True)[1]
    # Every person is enrolled about equally often, so that no look-alike counts twice.
    rounds = [rng.permutation(first) for _ in range(1 if size == 1 else 3)]
    chosen = [r[at : at + own] for r in rounds for at in range(0, len(r) - own + 1, own)]
    chosen = chosen[: max(6, GALLERIES // round(size**0.6))]
    galleries, columns = [], []
    for number, rows in enumerate(chosen):
        enrolled = embeddings[rows]
        if among is not None:
            others = rng.choice(len(among.people), size - own, replace=False)
            enrolled = Embeddings.join([enrolled, among.embeddings[others]])
        known = np.isin(people, people[rows])
        later = np.setdiff1d(np.flatnonzero(known), rows)
        probes = np.r_[later, rng.permutation(np.flatnonzero(~known))[:STRANGERS]]
        templates = model.scorer.templates(enrolled, np.arange(size))
        scores = model.scorer.compare(embeddings[probes], templates)[:, :own]
        genuine = people[probes, None] == people[rows]
        probe, person = np.nonzero(genuine | ~known[probes, None])
        changes = np.abs(np.log(population.rr[probes[probe]] / population.rr[rows[person]]))
        pairs, noisy = (probe, person), population.noisy[probes[probe]]
        galleries.append(enrolled.vectors[:, 0])
        columns.append((number * size + person, scores[pairs], genuine[pairs], noisy, changes))
    joined = map(np.concatenate, zip(*columns, strict=True))
    return Comparisons(population, np.stack(galleries), *joined)
