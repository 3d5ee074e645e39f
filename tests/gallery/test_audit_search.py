"""The lists of neighbours give what a comparison of all with all would."""

import numpy as np
import pytest

from ecgnet import Embedder
from ecgnet.gallery.auditing import neighbours
from ecgnet.gallery.auditing.comparison import ArchiveScores, ModelScores
from ecgnet.gallery.auditing.neighbours import Labels, Neighbours, find_neighbours
from ecgnet.gallery.auditing.recordings import ModelRows
from ecgnet.gallery.auditing.suspicion import weigh
from ecgnet.scoring.embeddings import Embeddings, unit

N = 1800


@pytest.fixture(scope="module")
def made_up(checkpoints):
    """Gives some of N recordings' comparison. A tenth has only the second of two models."""
    rng, model = np.random.default_rng(0), Embedder(checkpoints["sized"]).models["sized"]
    vectors = unit(rng.standard_normal((2, N, 1, 24), np.float32))
    sizes, kinds = rng.normal(0, 0.2, N).astype(np.float32), rng.choice(3, N, p=[0.6, 0.3, 0.1])

    def comparison(chosen):
        members = {}
        for name, own, has in zip("ab", vectors, (kinds < 2, kinds > 0), strict=True):
            all_ = Embeddings(own, np.ones(N), sizes, np.ones(N, np.int8))
            members[name] = ModelRows(np.flatnonzero(has[chosen]), all_[chosen[has[chosen]]])
        return ArchiveScores({"a": model, "b": model}, members, len(chosen))

    return comparison


@pytest.mark.parametrize("seed", range(2))
def test_a_later_search_scores_few_rows_and_finds_the_best_of_all(made_up, monkeypatch, seed):
    monkeypatch.setattr(neighbours, "GROUP", 8)
    rng = np.random.default_rng(seed)
    people = rng.integers(700, size=N)
    owners = np.where(rng.random(N) < 0.02, rng.integers(-300, 300, N).clip(-1), people)
    then, now = rng.permutation(N - 30), rng.permutation(np.arange(5, N))
    earlier = find_neighbours(made_up(then), Labels(people[then], owners[then]), then)

    searched, against_all = [], ModelScores.against_all
    monkeypatch.setattr(
        ModelScores, "against_all", lambda p, r: searched.extend(r) or against_all(p, r)
    )
    comparison, labels = made_up(now), Labels(people[now], owners[now])
    lists = find_neighbours(comparison, labels, now, Neighbours.from_bytes(earlier.to_bytes()))
    assert len(set(searched)) < N / 10

    each = np.arange(len(now))
    evidence, scores = (
        weigh(comparison, labels, lists.nearest, each),
        comparison.between(each, each),
    )
    first = comparison.parts[0]
    own_scale = first.against_all(first.numbers)
    np.testing.assert_allclose(scores[np.ix_(first.numbers, first.numbers)], own_scale, atol=1e-5)
    np.fill_diagonal(scores, -np.inf)
    same = labels.people[:, None] == labels.owners
    rivals = np.where(same | (labels.owners < 0), -np.inf, scores)
    np.testing.assert_allclose(evidence.rival, rivals.max(1), atol=1e-5)
    assert (np.isnan(evidence.own) == ~(same & (scores > -np.inf)).any(1)).all()
