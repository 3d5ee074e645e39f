"""How a beat's waves move with the heart rate: the QRS stays, the P and T sides stretch."""

import torch
from torch import Tensor

QRS_HALF_S = 0.05
# Each side's length goes as RR to this power. With the QRS fixed, the T side's gives about
# Fridericia's cube root for the whole QT interval.
P_EXPONENT, T_EXPONENT = 0.15, 0.42


def stretched(times: Tensor, p_side: Tensor, t_side: Tensor) -> Tensor:
    """(wave, time): `times`, in seconds after R, with each wave's sides scaled by its factors."""
    qrs = times.clamp(-QRS_HALF_S, QRS_HALF_S)
    return qrs + (times - qrs) * torch.where(times < 0, p_side[:, None], t_side[:, None])


def sample_at(waves: Tensor, positions: Tensor) -> Tensor:
    """Interpolate (wave, lead, time) linearly at (wave, new time) sample positions."""
    positions = positions.clamp(0, waves.shape[2] - 1.001)[:, None]
    left = positions.long().expand(-1, waves.shape[1], -1)
    return torch.lerp(waves.gather(2, left), waves.gather(2, left + 1), positions.frac())
