"""A feature set of your own: each beat's cosine transform."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from ecgnet.features import Features, Patterns
from ecgnet.signal import Beats


@dataclass(frozen=True, kw_only=True)
class Cosines(Features):
    n_terms: int = 30

    def extract(self, beats: Beats) -> Patterns:
        chosen = np.flatnonzero(beats.good)
        windows = beats.windows(before_ms=200, after_ms=400, fs=100, centres=beats.peaks[chosen])
        return Patterns.per_beat(dct(windows)[:, :, : self.n_terms], beats, chosen, 200, 400)
