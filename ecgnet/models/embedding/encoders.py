"""Encoders from (wave, lead, time) to (wave, dim)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import torch
from torch import Tensor, nn

from ecgnet.models.embedding.folded import FEW_WAVES, Folded


class Residual(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        return x + super().forward(x)


def _conv(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
    # One-row 2-D convolutions: only these have the faster channels-last kernels.
    conv = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2), bias=False)
    return [conv, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


class ConvEncoder(nn.Module):
    """A 1-D residual network. Its head is flat, not pooled: where a wave lies is information."""

    def __init__(
        self,
        n_leads: int,
        n_samples: int,
        widths: Sequence[int] = (32, 64, 96, 128),
        dim: int = 128,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        layers = _conv(n_leads, widths[0], 7)
        for inputs, outputs in pairwise(widths):
            layers += [*_conv(inputs, outputs, 5, stride=2), Residual(*_conv(outputs, outputs, 3))]
            n_samples = (n_samples + 1) // 2
        self.body = nn.Sequential(*layers)
        self.head = nn.Sequential(
            nn.Dropout(dropout), nn.Linear(widths[-1] * n_samples, dim), nn.BatchNorm1d(dim)
        )
        self._folded: Folded | None = None
        self.register_load_state_dict_post_hook(ConvEncoder._forget_folded)

    def train(self, mode: bool = True) -> Self:
        if mode:
            self._forget_folded()
        return super().train(mode)

    def _forget_folded(self, *_: Any) -> None:
        self._folded = None

    def forward(self, waves: Tensor) -> Tensor:
        learning = self.training or torch.is_grad_enabled()
        if len(waves) <= FEW_WAVES and waves.is_cpu and not learning:
            self._folded = self._folded or Folded(self.body, self.head)
            return self._folded(waves)
        maps = self.body(waves[:, :, None].contiguous(memory_format=torch.channels_last))
        return self.head(maps.permute(0, 2, 3, 1).flatten(1))


class DenseEncoder(nn.Sequential):
    """A residual perceptron, which aligned beats allow and which is cheap on a CPU."""

    def __init__(
        self,
        n_leads: int,
        n_samples: int,
        width: int = 384,
        depth: int = 3,
        dim: int = 128,
        dropout: float = 0.1,
    ) -> None:
        def block() -> Residual:
            return Residual(
                nn.BatchNorm1d(width),
                nn.Linear(width, width),
                nn.ReLU(inplace=True),
                nn.Linear(width, width),
            )

        super().__init__(
            nn.Flatten(),
            nn.Linear(n_leads * n_samples, width),
            *(block() for _ in range(depth)),
            nn.BatchNorm1d(width),
            nn.Dropout(dropout),
            nn.Linear(width, dim),
            nn.BatchNorm1d(dim),
        )
