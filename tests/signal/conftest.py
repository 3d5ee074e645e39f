from dataclasses import dataclass

import numpy as np
import pytest

# Each wave is a bell: seconds after R, standard deviation in seconds, height in mV.
WAVES = {
    "p": (-0.16, 0.02, 0.15),
    "q": (-0.028, 0.008, -0.12),
    "r": (0, 0.011, 1),
    "s": (0.03, 0.009, -0.3),
    "t": (0.28, 0.045, 0.3),
}
VENTRICULAR = {"r": (0, 0.03, -1.5), "s": (0.06, 0.02, 0.4), "t": (0.28, 0.06, 0.5)}


@dataclass
class Trace:
    samples: np.ndarray
    fs: float
    at: dict  # each wave's true position in every beat, in samples

    @property
    def r(self):
        return self.at["r"]

    @property
    def t_s(self):
        return np.arange(len(self.samples)) / self.fs


def make_trace(
    fs=500, seconds=10, bpm=70, noise=0.005, seed=0, jitter=0.03, ectopic=(), change=None, **heights
):
    """A sum of bells. `heights` override those of WAVES; `change` does so for single beats."""
    rng = np.random.default_rng(seed)
    rr = 60 / bpm
    times = 0.5 + np.cumsum(np.r_[0, rr * (1 + jitter * rng.uniform(-1, 1, int(seconds / rr)))])
    times[list(ectopic)] -= 0.3 * rr
    times = times[times < seconds - 0.5]
    samples = noise * rng.standard_normal(round(seconds * fs))
    at = {name: np.full(len(times), np.nan) for name in WAVES}
    for beat, time in enumerate(times):
        own = heights | (change or {}).get(beat, {})
        near = np.arange(max(0, int((time - 0.5) * fs)), min(len(samples), int((time + 0.7) * fs)))
        for name, (after, width, height) in (VENTRICULAR if beat in ectopic else WAVES).items():
            pace = min(1, rr**0.5) if name in "pt" else 1
            at[name][beat] = (time + after * pace) * fs
            bell = np.exp(-0.5 * ((near - at[name][beat]) / (width * pace * fs)) ** 2)
            samples[near] += own.get(name, height) * bell
    return Trace(samples, fs, at)


@pytest.fixture(scope="session")
def ecg():
    return make_trace
