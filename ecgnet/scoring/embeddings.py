"""What a model keeps of recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecgnet.features.patterns import MILLIVOLTS, SAME_DEVICE

UNITS = ("", MILLIVOLTS, SAME_DEVICE)  # by their codes; sizes in the first compare with nothing


@dataclass(frozen=True)
class Embeddings:
    """Some recordings as one model has embedded them. Every array's first axis is the recording.

    Attributes:
        vectors: (recording, polarity, dim) of unit length, the likelier polarity first. A model
            that compares waveforms keeps those here, in a shape of its own.
        qualities: from 0 to 1; how much each recording counts in a template.
        sizes: the logarithm of the QRS's size, if the model uses it.
        units: of the sizes, as codes into `UNITS`.
    """

    vectors: np.ndarray
    qualities: np.ndarray
    sizes: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, vectors: np.ndarray) -> Self:
        """With full quality, and nothing else known."""
        ones = np.ones(len(vectors), np.float32)
        return cls(vectors, ones, 0 * ones, np.zeros(len(vectors), np.int8))

    @classmethod
    def unpacked(cls, descriptions: np.ndarray, sized: bool) -> Self:
        """From the arrays of `EmbeddingModel.describe_many`, which older galleries hold too."""
        scaled = descriptions[..., :-2] if sized else descriptions
        found = replace(cls.of(unit(scaled)), qualities=np.linalg.norm(scaled[:, 0], axis=1))
        if not sized:
            return found
        sizes, units = descriptions[:, 0, -2:].T
        return replace(found, sizes=sizes.copy(), units=units.round().astype(np.int8))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.vectors)

    def __getitem__(self, rows: slice | np.ndarray | list[int]) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.vectors).all() and np.isfinite(self.sizes).all())

    def sizeless(self) -> Self:
        """With the unit unknown, so that no sizes are compared."""
        return replace(self, units=np.zeros_like(self.units))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scaled to length one along the last axis."""
    return vectors / np.sqrt(np.vecdot(vectors, vectors)).clip(1e-12)[..., None]
