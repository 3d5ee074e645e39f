"""A trained convolutional encoder as bare matrix products, for the few waves of one recording.

Setting up a convolution takes longer than running it on so few.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval, fuse_linear_bn_eval

FEW_WAVES = 12


class Folded:
    """A copy of a `ConvEncoder`'s weights, with each normalisation folded into its layer."""

    def __init__(self, body: nn.Module, head: nn.Sequential) -> None:
        convs = [m for m in body.modules() if isinstance(m, nn.Conv2d)]
        norms = [m for m in body.modules() if isinstance(m, nn.BatchNorm2d)]
        self.layers = [_as_matrix(fuse_conv_bn_eval(*p)) for p in zip(convs, norms, strict=True)]
        _, linear, norm = head
        assert isinstance(linear, nn.Linear) and isinstance(norm, nn.BatchNorm1d)
        self.head = fuse_linear_bn_eval(linear, norm)

    def __call__(self, waves: Tensor) -> Tensor:
        maps = waves.mT.flatten(1)  # (wave, time x channel)
        for number, (matrix, bias, margin, hop) in enumerate(self.layers):
            windows = functional.pad(maps, (margin, margin)).unfold(1, len(matrix), hop)
            out = torch.addmm(bias, windows.flatten(0, 1), matrix).relu_().view(len(waves), -1)
            maps = out.add_(maps) if number and number % 2 == 0 else out  # the residual ones
        return self.head(maps)


def _as_matrix(conv: nn.Conv2d) -> tuple[Tensor, Tensor, int, int]:
    """The (tap x channel, output) weights, the bias, and the padding and stride in values."""
    assert conv.bias is not None
    matrix = conv.weight.permute(2, 3, 1, 0).flatten(0, 2).contiguous()
    channels = conv.in_channels
    return matrix, conv.bias, conv.kernel_size[1] // 2 * channels, conv.stride[1] * channels
