"""Feature sets: each turns the beats of a recording into patterns for a model."""

from ecgnet.features.base import Features, Patterns
from ecgnet.features.heart_vector import HeartVector
from ecgnet.features.intervals import Intervals, RateCorrection
from ecgnet.features.mean_waves import MeanWaves
from ecgnet.features.shape import Shape
from ecgnet.features.slopes import Slopes
from ecgnet.features.windows import BeatWindows

__all__ = [
    "BeatWindows",
    "Features",
    "HeartVector",
    "Intervals",
    "MeanWaves",
    "Patterns",
    "RateCorrection",
    "Shape",
    "Slopes",
]
