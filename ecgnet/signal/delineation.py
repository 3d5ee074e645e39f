"""The waves of each beat."""

import numpy as np
from numpy.typing import ArrayLike

POINTS = ("p_on", "p", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t", "t_off")


def delineate(samples: ArrayLike, fs: float, peaks: ArrayLike) -> dict[str, np.ndarray]:
    """Map each of `POINTS` to one position per peak. So far, only R is placed."""
    at = np.asarray(peaks, float)
    return {name: at if name == "r" else np.full(len(at), np.nan) for name in POINTS}
