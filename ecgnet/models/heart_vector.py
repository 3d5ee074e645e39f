"""The heart-vector distance (Wübbeler et al.)."""

import numpy as np
import torch
from torch import Tensor

from ecgnet.errors import EcgnetError
from ecgnet.features import Features, HeartVector, Patterns
from ecgnet.models.base import Matcher

BLOCK = (16, 128)  # so that the intermediate values stay in a processor's cache


class HeartVectorDistance(Matcher):
    """Minus d = min over shifts s of sqrt(d_0^2 + d_1^2 + d_2^2), for derivatives v = 0, 1, 2:

        d_v(s) = sum_t |h_v(t) - g_v(t - s)| / (sum_t |h_v(t)| + sum_t |g_v(t - s)|)

    A recording is described by its medoid: of at most `max_beats`, evenly spread, the beat with
    the least summed distance to the others.
    """

    def __init__(self, features: Features, max_beats: int = 100) -> None:
        super().__init__(features)
        if not isinstance(features, HeartVector):
            raise EcgnetError(
                "model=heart_vector compares heart vectors only; use features=heart_vector, or "
                "model=correlation for these features."
            )
        self.margin, self.max_beats = features.margin, max_beats

    def describe(self, recording: Patterns) -> Tensor:
        spread = np.linspace(0, len(recording) - 1, min(len(recording), self.max_beats))
        beats = self.tensor(recording.values[spread.round().astype(int)])
        return beats[self.similarity(beats, beats).sum(1).argmax()]

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        fixed = probes.narrow(2, self.margin, probes.shape[2] - 2 * self.margin).split(BLOCK[0])
        columns = [torch.cat([_distances(h, g) for h in fixed]) for g in enrolled.split(BLOCK[1])]
        return -torch.cat(columns, dim=1)


def _distances(h: Tensor, g: Tensor) -> Tensor:
    """(h, g) from h (beat, 6, time) and g (beat, 6, time + shifts)."""
    hx, hy = h[:, None, 0::2, None], h[:, None, 1::2, None]
    gx, gy = (g[:, axis::2].unfold(2, h.shape[2], 1) for axis in (0, 1))
    sizes = hx.hypot(hy).sum(-1) + gx.hypot(gy).sum(-1)  # (h, g, derivative, shift)
    # Few pairs take all shifts in one step; many take one each, to bound the memory.
    step = max(1, BLOCK[0] * BLOCK[1] // (len(h) * len(g)))
    gaps = []
    for x, y in zip(gx.split(step, 2), gy.split(step, 2), strict=True):
        dx, dy = hx - x.contiguous(), hy - y.contiguous()
        gaps.append(dx.mul_(dx).addcmul_(dy, dy).sqrt_().sum(-1))
    return (torch.cat(gaps, dim=3) / sizes).square().sum(2).amin(2).sqrt()
