"""The QRS band of a recording, and one envelope over all its leads."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecgnet.signal.arrays import TINY, median, running_median
from ecgnet.signal.filters import Band

QRS_BAND = Band(10, 30)  # above P, T and motion; below most muscle noise and hum
QRS_S = 0.1
BLOCK_S = 2.0  # holds a beat even at 30 bpm
BEST_CONTRAST = 100  # in energy; leads cleaner than this all count alike


@dataclass(frozen=True)
class Envelope:
    """Where a recording holds QRS energy, at a rate `fs` of 100 to 200 Hz.

    Attributes:
        step: samples of the recording per sample here.
        band: (lead, n) the QRS band, each lead scaled by how far it can be trusted.
        height: (n,) its root mean square over a QRS; about 1 at the beats nearby.
        floor: (block,) the height between beats, per block of `block` samples.
        gains: (lead,) what brings each lead of the recording to the scale of `band`.
    """

    fs: float
    step: int
    band: np.ndarray
    height: np.ndarray
    floor: np.ndarray
    block: int
    gains: np.ndarray


def qrs_envelope(leads: np.ndarray, fs: float) -> Envelope:
    """Weigh (lead, n) leads, block by block, by how far their beats stand above their noise."""
    step = max(1, int(fs / 99))
    band = QRS_BAND(leads, fs, step)
    fs /= step
    scale = np.maximum(np.maximum(band.max(axis=1), -band.min(axis=1)), TINY)
    band /= scale[:, None]
    energy = np.square(band)
    ndimage.uniform_filter1d(energy, round(QRS_S * fs) | 1, output=energy)
    np.maximum(energy, 0, out=energy)  # a running sum can round to just below zero

    count = energy.shape[1]
    block = count // max(1, int(count / (BLOCK_S * fs)))
    block = min(block, round(1.25 * BLOCK_S * fs))
    blocks = np.sort(energy[:, : count // block * block].reshape(len(band), -1, block))
    tops, floors = blocks[..., -1], blocks[..., block // 3]
    # Through a pause or a lost electrode, the level must not sink to the noise.
    usual = np.sort(tops)[:, tops.shape[1] * 3 // 4, None]
    level = np.maximum(running_median(tops, 2), np.maximum(usual / 100, 1e-7))
    trust = np.minimum(level / (floors + TINY), BEST_CONTRAST) * (tops > level / 100) + 1e-3
    weights = trust / trust.sum(axis=0) / level

    lengths = np.full(tops.shape[1], block)
    lengths[-1] += count % block
    energy *= np.repeat(weights, lengths, axis=1)
    gains = np.sqrt(median(weights, axis=1)) * (usual[:, 0] > 0)
    band *= gains[:, None]
    floor = np.sqrt((floors * weights).sum(axis=0))
    return Envelope(fs, step, band, np.sqrt(energy.sum(axis=0)), floor, block, gains / scale)
