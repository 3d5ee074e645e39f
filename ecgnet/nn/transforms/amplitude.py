"""Transforms of a wave's size, and further channels that are derived from its leads."""

import torch
from torch import Tensor, nn

QRS_REACH_S = 0.085
SLOPE_S = 0.04


def qrs_of(times: Tensor) -> slice:
    """The samples of the QRS complex, among those at these `times` in seconds after R."""
    inside = (times.abs() < QRS_REACH_S).nonzero()
    return slice(int(inside[0]), int(inside[-1]) + 1)


class Scale(nn.Module):
    """Takes out gain and unit: the root mean square over the samples `part` becomes 1/6."""

    def __init__(self, part: slice) -> None:
        super().__init__()
        self.part = part

    def forward(self, waves: Tensor) -> Tensor:
        size = waves[:, :, self.part].square().mean((1, 2), keepdim=True).sqrt()
        return waves / size.clamp_min(1e-18) / 6


class LimbLeads(nn.Module):
    """Adds III, aVL and aVF to leads that begin with I and II."""

    def forward(self, waves: Tensor) -> Tensor:
        i, ii = waves[:, :1], waves[:, 1:2]
        return torch.cat([waves, ii - i, i - ii / 2, ii - i / 2], dim=1)


class SlopeChannels(nn.Module):
    """Adds each channel's change per 40 ms, which shows the notches of the QRS."""

    def __init__(self, fs: float) -> None:
        super().__init__()
        self.fs = fs

    def forward(self, waves: Tensor) -> Tensor:
        previous = torch.cat([waves[:, :, :1], waves[:, :, :-1]], dim=2)
        return torch.cat([waves, (waves - previous) * (SLOPE_S * self.fs)], dim=1)


class Compress(nn.Module):
    """Flattens what exceeds about 1/3, so that P and T are not lost beside the QRS."""

    def forward(self, waves: Tensor) -> Tensor:
        return (3 * waves).asinh()
