"""Both baselines against loops that follow the papers' formulas, one pair at a time."""

from collections import Counter

import numpy as np
import pytest
import torch

from ecgnet import EcgnetError
from ecgnet.features import HeartVector, Shape, Slopes
from ecgnet.models import correlation, heart_vector
from ecgnet.models.correlation import Correlation
from ecgnet.models.heart_vector import HeartVectorDistance
from tests.support import patterns_of


def correlation_by_loop(probe, enrolled, margin):
    length = probe.shape[1] - 2 * margin
    delays = sorted(range(-margin, margin + 1), key=abs)

    def pearson(lead, delay):
        start = margin + delay
        return np.corrcoef(probe[lead, margin:-margin], enrolled[lead, start : start + length])[
            0, 1
        ]

    votes = Counter(
        max(delays, key=lambda d, lead=lead: pearson(lead, d)) for lead in range(len(probe))
    )
    delay = max(delays, key=votes.__getitem__)
    if len(probe) > 1 and votes[delay] == 1:
        delay = 0
    return np.mean([pearson(lead, delay) for lead in range(len(probe))])


def distance_by_loop(h, g, margin):
    h, distances = h[:, margin:-margin], []
    for start in range(2 * margin + 1):
        squares = 0
        for order in range(3):
            a, b = (
                h[2 * order : 2 * order + 2],
                g[2 * order : 2 * order + 2, start : start + h.shape[1]],
            )
            squares += (np.hypot(*(a - b)).sum() / (np.hypot(*a).sum() + np.hypot(*b).sum())) ** 2
        distances.append(np.sqrt(squares))
    return min(distances)


@pytest.mark.parametrize("n_leads", [1, 2, 3, 12])
def test_correlation_equals_the_loop(n_leads, monkeypatch):
    monkeypatch.setattr(correlation, "BLOCK", 4)
    probes, enrolled = np.random.default_rng(n_leads).normal(size=(2, 6, n_leads, 30))
    scores = Correlation(Shape()).similarity(torch.tensor(probes), torch.tensor(enrolled))
    expected = [[correlation_by_loop(p, e, 5) for e in enrolled] for p in probes]
    assert scores.numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("block", [(2, 3), (16, 128)])
def test_the_heart_vector_distance_equals_the_loop(block, monkeypatch):
    monkeypatch.setattr(heart_vector, "BLOCK", block)
    probes, enrolled = np.random.default_rng(0).normal(size=(2, 5, 6, 60))
    model = HeartVectorDistance(HeartVector())
    scores = model.similarity(torch.tensor(probes), torch.tensor(enrolled))
    expected = [[distance_by_loop(p, e, 5) for e in enrolled] for p in probes]
    assert -scores.numpy() == pytest.approx(np.array(expected))


def test_a_recording_is_described_by_its_medoid_beat():
    beats = np.random.default_rng(1).normal(size=(7, 6, 60))
    sums = [sum(distance_by_loop(a, b, 5) for b in beats) for a in beats]
    medoid = HeartVectorDistance(HeartVector()).describe(patterns_of(beats))
    assert medoid.numpy() == pytest.approx(beats[np.argmin(sums)], abs=1e-6)


def test_a_person_scores_as_their_best_recording():
    model, shapes = Correlation(Shape()), torch.randn(4, 1, 30, generator=torch.manual_seed(0))
    scores = model.compare(shapes, model.templates(shapes[:3], torch.tensor([0, 1, 0])))
    single = model.similarity(shapes, shapes[:3])
    assert torch.equal(scores, torch.stack([single[:, [0, 2]].amax(1), single[:, 1]], 1))


def test_the_heart_vector_model_refuses_other_features():
    with pytest.raises(EcgnetError, match="features=heart_vector"):
        HeartVectorDistance(Slopes())
