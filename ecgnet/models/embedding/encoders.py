"""Encoders from (wave, lead, time) to (wave, dim)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

FEW_WAVES = 12  # up to here, a plain matrix product is done before a convolution is set up


class Residual(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        return x + super().forward(x)


class RowConv(nn.Conv2d):
    """A 1-D convolution as a 2-D one of one row: only those have fast channels-last kernels."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2), bias=False)
        self.weight.data = self.weight.data.contiguous(memory_format=torch.channels_last)

    def forward(self, maps: Tensor) -> Tensor:
        if len(maps) > FEW_WAVES:
            return super().forward(maps)
        kernel, stride, channels = self.kernel_size[1], self.stride[1], self.in_channels
        rows = functional.pad(maps.permute(0, 2, 3, 1).flatten(2), [kernel // 2 * channels] * 2)
        windows = rows.unfold(2, kernel * channels, stride * channels).contiguous()
        weight = self.weight.permute(0, 2, 3, 1).flatten(1)
        return functional.linear(windows, weight).permute(0, 3, 1, 2)


def _conv(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
    conv = RowConv(inputs, outputs, kernel, stride)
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

    def forward(self, waves: Tensor) -> Tensor:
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
