"""The base of feature sets that are built on a beat's waves."""

from collections.abc import Sequence

import numpy as np

from ecgnet.features.base import Features
from ecgnet.signal import Beats


class FiducialFeatures(Features):
    """Waves peak at other times in every lead, so these sets describe one: the first."""

    def leads_from(self, available: Sequence[str]) -> tuple[str, ...]:
        return (available[0],)


def wave_positions(beats: Beats, names: Sequence[str], chosen: np.ndarray) -> np.ndarray:
    """(beat, name) sample positions. A QRS with no Q or S wave has them at its borders."""
    waves = dict(beats.waves)
    waves["r"] = np.where(np.isnan(waves["r"]), beats.peaks, waves["r"])
    for wave, border in (("q", "qrs_on"), ("s", "qrs_off")):
        waves[wave] = np.where(np.isnan(waves[wave]), waves[border], waves[wave])
    return np.stack([waves[name][chosen] for name in names], axis=1)


def heights(beats: Beats, positions: np.ndarray) -> np.ndarray:
    """The signal in mV, interpolated at sample positions; NaN stays NaN."""
    return np.interp(positions, np.arange(len(beats.samples)), beats.samples[:, 0])
