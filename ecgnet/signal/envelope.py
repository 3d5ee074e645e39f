"""The QRS band of a recording, and one envelope over all its leads."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ecgnet.signal.arrays import (
    TINY,
    as_leads,
    ascending,
    largest,
    median,
    pick,
    running_median,
    sum_leads,
)
from ecgnet.signal.filters import Band

ECG_BAND = Band(0.7, 40, (50, 60))
QRS_BAND = Band(10, 30)  # above P, T and motion; below most muscle noise and hum
QRS_S = 0.1
BLOCK_S = 2.0  # holds a beat even at 30 bpm
BEST_CONTRAST = 100  # in energy; leads cleaner than this all count alike


class Envelope(NamedTuple):
    """A recording brought to a rate `fs` of 100 to 200 Hz, and where it holds QRS energy.

    Attributes:
        step: samples of the recording per sample here.
        leads: (lead, n) the recording, cleaned, each lead within -1 to 1.
        units: (lead,) what 1 stands for, in the recording's unit.
        band: (lead, n) its QRS band, each lead scaled by how far it can be trusted.
        gains: (lead,) those scales.
        height: (n,) the band's root mean square over a QRS; about 1 at the beats nearby.
        floor: (block,) the height between beats, per block of `block` samples.
    """

    fs: float
    step: int
    leads: np.ndarray
    units: np.ndarray
    band: np.ndarray
    gains: np.ndarray
    height: np.ndarray
    floor: np.ndarray
    block: int


def qrs_envelope(samples: np.ndarray, fs: float) -> Envelope:
    """Weigh (n, leads) samples, block by block, by how far each lead's beats stand above noise."""
    step = max(1, int(fs / 99))
    leads = ECG_BAND(as_leads(samples)[0], fs, step)
    fs /= step
    # Every lead on one scale, so that no unit can overflow a square.
    units = largest(np.abs(leads)) + TINY
    leads /= units[:, None]
    band = QRS_BAND(leads, fs)
    energy = np.square(band)
    ndimage.uniform_filter1d(energy, round(QRS_S * fs) | 1, output=energy)
    np.maximum(energy, 0, out=energy)  # a running sum can round to just below zero

    count = energy.shape[1]
    block = count // max(1, int(count / (BLOCK_S * fs)))
    block = min(block, round(1.25 * BLOCK_S * fs))
    blocks = ascending(energy[:, : count // block * block].reshape(len(band), -1, block))
    tops, floors = blocks[..., -1], blocks[..., block // 3]
    # Through a pause or a lost electrode, the level must not sink to the noise.
    ranked = ascending(tops)
    alive = (ranked > 1e-7 * ranked[:, -1:]).sum(axis=1)
    usual = pick(ranked, tops.shape[1] - 1 - alive // 4)[:, None]
    level = np.maximum(running_median(tops, 2), usual / 40 + 1e-12)
    if len(leads) == 1:
        weights = 1 / level
    else:
        # A lead has a say where it is alive, in proportion to its contrast.
        trust = np.minimum(level / (floors + TINY), BEST_CONTRAST) * (tops > level / 100) + 1e-3
        weights = trust / trust.sum(axis=0) / level

    energy *= weights.repeat([block] * (tops.shape[1] - 1) + [block + count % block], axis=1)
    gains = np.sqrt(median(weights, axis=1)) * (usual[:, 0] > 0)
    band *= gains[:, None]
    floor = np.sqrt(sum_leads(floors * weights))
    height = np.sqrt(sum_leads(energy))
    return Envelope(fs, step, leads, units, band, gains, height, floor, block)
