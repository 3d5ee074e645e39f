"""A model of your own: the distance between median patterns."""

import torch
from torch import Tensor

from ecgnet.features import Patterns
from ecgnet.models.base import Matcher


class NearestMedian(Matcher):
    def describe(self, recording: Patterns) -> Tensor:
        return self.tensor(recording.values).flatten(1).nanmedian(0).values.nan_to_num()

    def similarity(self, probes: Tensor, enrolled: Tensor) -> Tensor:
        return -torch.cdist(probes, enrolled)
