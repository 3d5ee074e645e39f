"""Dower's lead vectors: a lead's voltage is its vector times the heart's (x, y, z) dipole."""

from collections.abc import Sequence

import numpy as np

_I, _II = np.array([[0.632, -0.235, 0.059], [0.235, 1.066, -0.132]])
LEAD_VECTORS: dict[str, np.ndarray] = {
    "I": _I,
    "II": _II,
    "III": _II - _I,
    "aVR": -(_I + _II) / 2,
    "aVL": _I - _II / 2,
    "aVF": _II - _I / 2,
    "V1": np.array([-0.515, 0.157, -0.917]),
    "V2": np.array([0.044, 0.164, -1.387]),
    "V3": np.array([0.882, 0.098, -1.277]),
    "V4": np.array([1.213, 0.127, -0.601]),
    "V5": np.array([1.125, 0.127, -0.086]),
    "V6": np.array([0.831, 0.076, 0.230]),
}


def lead_vectors(leads: Sequence[str]) -> np.ndarray:
    """(lead, 3). A lead of unknown direction is taken for lead I."""
    return np.stack([LEAD_VECTORS.get(lead, LEAD_VECTORS["I"]) for lead in leads])
