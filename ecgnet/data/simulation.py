"""A simulated heart: a dipole whose waves are Gaussians in time, seen through the 12 leads."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from ecgnet.features.lead_vectors import LEAD_VECTORS, lead_vectors
from ecgnet.io import Recording

# P, Q, R, S and the T wave's slow rise and quick fall, at 60 bpm.
TIMES_S = np.array([-0.16, -0.026, 0.0, 0.028, 0.235, 0.28])
WIDTHS_S = np.array([0.021, 0.008, 0.011, 0.010, 0.048, 0.028])
DIPOLES_MV = np.array(
    [
        [0.17, 0.10, 0.00],
        [-0.22, -0.06, -0.15],
        [1.50, 0.70, 0.25],
        [-0.42, -0.22, 0.45],
        [0.22, 0.09, -0.10],
        [0.26, 0.11, -0.10],
    ]
)
RATE_EXPONENTS = np.array([0.15, 0, 0, 0, 0.4, 0.4])  # a wave's time goes as RR to this power


@dataclass(frozen=True)
class Heart:
    times_s: np.ndarray
    widths_s: np.ndarray
    dipoles_mv: np.ndarray
    resting_bpm: float

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        return cls(TIMES_S, WIDTHS_S, DIPOLES_MV, 68)._varied(rng, 1.0)

    def on_another_day(self, rng: np.random.Generator) -> Self:
        return self._varied(rng, 0.3)

    def _varied(self, rng: np.random.Generator, amount: float) -> Self:
        def factors(spread: float, size: int | None = len(TIMES_S)) -> np.ndarray:
            return np.exp(rng.normal(0, spread * amount, size))

        axis = Rotation.from_rotvec(rng.normal(0, 0.2 * amount, 3))
        own_axes = Rotation.from_rotvec(rng.normal(0, 0.15 * amount, (len(TIMES_S), 3)))
        return replace(
            self,
            times_s=self.times_s * factors(0.08),
            widths_s=self.widths_s * factors(0.13),
            dipoles_mv=(axis * own_axes).apply(self.dipoles_mv) * factors(0.25)[:, None],
            resting_bpm=self.resting_bpm * float(factors(0.12, None)),
        )

    def record(
        self,
        seconds: float,
        fs: float,
        rise_bpm: tuple[float, float],
        noise_mv: float,
        rng: np.random.Generator,
    ) -> Recording:
        """Twelve leads, while the heart rate goes from one rise above rest to the other."""
        t = np.arange(round(seconds * fs)) / fs
        breath, slow, drift = np.sin(
            2 * np.pi * (np.array([[0.25], [0.011], [0.0004]]) * t + rng.random((3, 1)))
        )
        rise = np.linspace(*rise_bpm, len(t))
        bpm = (self.resting_bpm + rise) * (1 + 0.03 * breath + 0.04 * slow + 0.08 * drift)
        cycles = np.cumsum(bpm) / 60 / fs + rng.random()
        beats = np.interp(np.arange(1, int(cycles[-1]) + 1), cycles, t)
        beats = np.r_[beats[0] - 60 / bpm[0], beats, beats[-1] + 60 / bpm[-1]]
        stretch = (60 / np.interp(beats, t, bpm))[:, None] ** RATE_EXPONENTS

        following = np.searchsorted(beats, t).clip(1, len(beats) - 1)
        waves = np.zeros((len(t), len(TIMES_S)))
        for beat in (following - 1, following):
            since_r = (t - beats[beat])[:, None] / stretch[beat]
            distances = ((since_r - self.times_s) / self.widths_s) ** 2
            waves += np.exp(-0.5 * distances.clip(max=100))  # exp is slow where it underflows
        waves[:, -2:] *= 1 - rise[:, None] / 250  # exercise flattens the T wave

        dipole = waves @ self.dipoles_mv * (1 + 0.04 * breath[:, None])
        dipole += noise_mv * (1 + rise[:, None] / 40) * rng.standard_normal(dipole.shape)
        dipole += 0.08 * breath[:, None] * rng.standard_normal(3)
        leads = tuple(LEAD_VECTORS)
        return Recording(dipole @ lead_vectors(leads).T, fs, leads)
