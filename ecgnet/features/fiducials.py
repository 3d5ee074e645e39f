"""The base of feature sets that are built on a beat's waves."""

from collections.abc import Sequence

import numpy as np

from ecgnet.features.base import Features
from ecgnet.signal import Beats

DIP_SEARCH_S = (0.008, 0.06)
DIP_TILT = 0.1  # of the dip's depth below R, over the whole search


class FiducialFeatures(Features):
    """Waves peak at other times in every lead, so these sets describe one: the first."""

    def leads_from(self, available: Sequence[str]) -> tuple[str, ...]:
        return (available[0],)


def wave_positions(beats: Beats, names: Sequence[str], chosen: np.ndarray) -> np.ndarray:
    """(beat, name) sample positions, NaN where a P or T wave is absent.

    Q and S always exist here, as the dips on either side of R. A small true Q or S wave comes and
    goes between visits, and every feature that rests on it would jump.
    """
    waves = {name: positions[chosen] for name, positions in beats.waves.items()}
    r = waves["r"] = np.where(np.isnan(waves["r"]), beats.peaks[chosen], waves["r"])
    tips = heights(beats, r)[:, None]
    offsets = np.linspace(*DIP_SEARCH_S, 27) * beats.fs
    for name, side in (("q", -1), ("s", 1)):
        depths = np.sign(tips) * (tips - heights(beats, r[:, None] + side * offsets))
        # Where the signal is flat, the tilt makes the dip the corner at the foot of R.
        depths -= np.linspace(0, DIP_TILT, len(offsets)) * depths.max(1, keepdims=True)
        waves[name] = r + side * offsets[depths.argmax(1)]
    return np.stack([waves[name] for name in names], axis=1)


def heights(beats: Beats, positions: np.ndarray) -> np.ndarray:
    """The signal in mV, interpolated at sample positions; NaN stays NaN."""
    return np.interp(positions, np.arange(len(beats.samples)), beats.samples[:, 0])
