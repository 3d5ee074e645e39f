"""Group QRS complexes by shape, and align each group on one point of its median."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecgnet.signal.arrays import TINY, cut, median, sliding, spread, vertex
from ecgnet.signal.envelope import Envelope
from ecgnet.signal.resampling import interpolate

HALF_QRS_S = 0.1
MAX_LAG_S = 0.06
SAME_SHAPE = 0.8  # correlation
MAX_SHAPES = 4
TEMPLATE_BEATS = 64
FIRST_WAVE_SHARE = 0.45


@dataclass(frozen=True)
class Match:
    """How each beat fits a template: where (in samples of the envelope) and how well."""

    position: np.ndarray
    likeness: np.ndarray


def match(envelope: Envelope, index: np.ndarray, models: np.ndarray) -> Match:
    """Slide the commonest shape among the beats at `models` over the beats at `index`."""
    half, lag = round(HALF_QRS_S * envelope.fs), round(MAX_LAG_S * envelope.fs)
    template = _common_shape(envelope.band, models[spread(len(models), TEMPLATE_BEATS)], half, lag)
    pieces = cut(envelope.band, index, half + lag, half + lag)
    products = (pieces @ _shifted(template, lag)).sum(axis=0)
    best = products.argmax(axis=1)
    rows = np.arange(len(index))
    power = sliding(np.square(pieces).sum(axis=0), 2 * half + 1)[rows, best].sum(axis=1)
    shift = vertex(products, best)
    # The parabola's top, so that likeness does not depend on where the samples happen to fall.
    left, right = (products[rows, np.clip(best + side, 0, 2 * lag)] for side in (-1, 1))
    top = products[rows, best] + (right - left) * (shift - best) / 4
    return Match(index + shift - lag, top / np.sqrt(power * np.square(template).sum() + TINY))


def _shifted(template: np.ndarray, lag: int) -> np.ndarray:
    """Lay a (lead, width) template at each lag, as (lead, width + 2 lag, 2 lag + 1)."""
    padded = np.zeros((len(template), template.shape[1] + 4 * lag), np.float32)
    padded[:, 2 * lag : -2 * lag] = template
    return np.ascontiguousarray(sliding(padded, 2 * lag + 1)[..., ::-1])


def _common_shape(band: np.ndarray, index: np.ndarray, half: int, lag: int) -> np.ndarray:
    """The mean (lead, 2 half + 1) of the beats that resemble the most typical one."""
    pieces = cut(band, index, half + lag, half + lag).transpose(1, 0, 2)
    shapes = sliding(pieces, 2 * half + 1).transpose(0, 2, 1, 3)
    shapes = shapes.reshape(len(index), 2 * lag + 1, -1)
    shapes = shapes / np.sqrt(np.square(shapes).sum(axis=2, keepdims=True) + TINY)
    seeds = shapes[spread(len(index), 16), lag]
    likeness = shapes @ seeds.T  # beat, lag, seed
    best = likeness.max(axis=1)
    # Steep in likeness, so that a tight group beats a loose crowd; the ramp settles ties.
    seed = ((best**4).sum(axis=0) - 1e-3 * np.arange(len(seeds))).argmax()
    aligned = shapes[np.arange(len(index)), likeness[:, :, seed].argmax(axis=1)]
    return (np.maximum(best[:, seed], 0) ** 4 @ aligned).reshape(len(band), -1)


def align(
    leads: np.ndarray, envelope: Envelope, index: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Turn rough positions on the envelope into R positions in samples of (lead, n) `leads`.

    Also returns each beat's shape (0 is the commonest, -1 is like no other) and its correlation
    with shape 0.
    """
    peaks, shape = np.zeros(len(index)), np.full(len(index), -1)
    likeness = np.zeros(len(index))
    left = np.arange(len(index))
    for number in range(MAX_SHAPES):
        if len(left) < (2 if number else 1):
            break
        fit = match(envelope, index[left], index[left])
        # In noise, every beat fits less well, and the bar comes down with them.
        bar = SAME_SHAPE * (1 if number else min(1, np.sort(fit.likeness)[len(left) * 3 // 4]))
        alike = fit.likeness >= bar
        if not number:
            likeness = fit.likeness
        if alike.sum() < (2 if number else 1):
            break
        centres = fit.position[alike] * envelope.step
        peaks[left[alike]] = centres + _r_offset(leads, envelope, centres)
        shape[left[alike]] = number
        left = left[~alike]
    if len(left):
        centres = index[left] * envelope.step
        half = round(HALF_QRS_S * envelope.fs)
        grid = centres[:, None] + np.arange(-half, half + 1) * envelope.step
        waves = leads.take(grid, axis=1, mode="clip") * envelope.gains[:, None, None]
        peaks[left] = centres + (_main_wave(waves, envelope.fs) - half) * envelope.step
    return np.clip(peaks, 0, leads.shape[1] - 1), shape, likeness


def _r_offset(leads: np.ndarray, envelope: Envelope, centres: np.ndarray) -> float:
    """How many samples the main wave of these beats' median lies after their `centres`."""
    fine_fs = 250
    spacing = envelope.fs * envelope.step / fine_fs
    half = round(HALF_QRS_S * fine_fs)
    grid = (
        centres[spread(len(centres), TEMPLATE_BEATS), None] + np.arange(-half, half + 1) * spacing
    )
    waves = median(interpolate(leads.T, grid)).T * envelope.gains[:, None]
    return (_main_wave(waves[:, None], fine_fs)[0] - half) * spacing


def _main_wave(waves: np.ndarray, fs: float) -> np.ndarray:
    """Find the point to align on in each of (lead, beat, sample) complexes, whatever their sign."""
    width = waves.shape[2]
    waves = waves - median(waves[..., : width // 4], axis=2)[..., None]
    power = np.square(waves).sum(axis=0)
    # The T wave may rise at the window's end.
    power *= np.minimum(1, 2.5 * np.hanning(width + 2)[1:-1])
    if len(waves) > 1:
        # Each lead peaks at its own time. Smoothing leaves one summit, which cannot hop.
        power = ndimage.gaussian_filter1d(power, 0.015 * fs, mode="constant")
        return vertex(power, power.argmax(axis=1))
    # R comes before S. Taking the larger would hop between visits wherever the two are alike.
    size = np.sqrt(power)
    tall = size >= FIRST_WAVE_SHARE * size.max(axis=1, keepdims=True)
    tall[:, :-1] &= size[:, :-1] >= size[:, 1:]
    return vertex(size, tall.argmax(axis=1))
