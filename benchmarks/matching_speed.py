"""All pairs of PTB-XL's returning people, by both baselines: python benchmarks/matching_speed.py

The peer is a loop over pairs, with NumPy inside each pair. It is timed on a sample, on which its
scores must also equal the batched ones.
"""

import time
from collections.abc import Callable

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from recording import record

from ecgnet.data.corpora.ptbxl import PtbXl
from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.protocols import NextRecording
from ecgnet.evaluation.harness import Harness
from ecgnet.features import HeartVector, Shape
from ecgnet.models.base import Matcher
from ecgnet.models.correlation import Correlation
from ecgnet.models.heart_vector import HeartVectorDistance

CORPUS = PtbXl(train_folds=[], validation_folds=[], test_folds=range(1, 9), download=False)
SAMPLE = 40


def correlation(probe: np.ndarray, enrolled: np.ndarray, margin: int) -> float:
    probe = probe[:, None, margin:-margin]
    by_size = np.argsort(np.abs(np.arange(-margin, margin + 1)), kind="stable")
    delayed = sliding_window_view(enrolled, probe.shape[2], axis=1)[:, by_size]
    a, b = (x - x.mean(2, keepdims=True) for x in (probe, delayed))
    r = (a * b).sum(2) / np.sqrt((a * a).sum(2) * (b * b).sum(2))
    votes = np.bincount(r.argmax(1))
    return r[:, votes.argmax() if votes.max() > 1 else 0].mean()


def heart_vector(h: np.ndarray, g: np.ndarray, margin: int) -> float:
    h = h[:, None, margin:-margin]
    g = sliding_window_view(g, h.shape[2], axis=1)
    gap, size_h, size_g = (np.hypot(v[0::2], v[1::2]).sum(2) for v in (h - g, h, g))
    return -np.linalg.norm(gap / (size_h + size_g), axis=0).min()


def measure(model: Matcher, one_pair: Callable[[np.ndarray, np.ndarray, int], float]) -> dict:
    data = BeatDataModule(CORPUS, NextRecording(), model.features)
    data.setup()
    started = time.perf_counter()
    scores = Harness(model, data).scores.scores
    seconds = time.perf_counter() - started

    probes, enrolled = (
        [model.describe(e.patterns).numpy() for e in side[:SAMPLE]]
        for side in (data.probes, data.enrolment)
    )
    started = time.perf_counter()
    looped = [[one_pair(p, e, model.margin) for e in enrolled] for p in probes]
    loop_s = (time.perf_counter() - started) * scores.size / SAMPLE**2
    np.testing.assert_allclose(scores[:SAMPLE, :SAMPLE], looped, atol=1e-4)
    return {
        "model": type(model).__name__,
        "pairs": f"{scores.shape[0]} x {scores.shape[1]}",
        "threads": torch.get_num_threads(),
        "s": f"{seconds:.1f}",
        "the loop's time over ours": round(loop_s / seconds),
    }


if __name__ == "__main__":
    peers = {Correlation(Shape()): correlation, HeartVectorDistance(HeartVector()): heart_vector}
    record("matching_speed", all_pairs=[measure(model, peer) for model, peer in peers.items()])
