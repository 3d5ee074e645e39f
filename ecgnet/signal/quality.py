"""Judge each beat: ectopic, noisy, clipped."""

from dataclasses import dataclass

import numpy as np

from ecgnet.signal.arrays import TINY, median, running_median, spread
from ecgnet.signal.detection import Detection

PREMATURE = 0.8  # of the usual interval
BEFORE_S, AFTER_S = 0.2, 0.4
CLIPPED_S = 0.02


@dataclass(frozen=True)
class Grades:
    """One value per beat; see `Beats`."""

    rr: np.ndarray
    ectopic: np.ndarray
    noisy: np.ndarray
    clipped: np.ndarray
    quality: np.ndarray


def grade(samples: np.ndarray, leads: np.ndarray, fs: float, found: Detection) -> Grades:
    """Grade two or more beats, given the raw (n, leads) `samples` and the cleaned (lead, n)."""
    peaks = found.peaks
    missing = np.flatnonzero(~np.isfinite(samples).any(axis=1))
    rr = np.diff(peaks, prepend=np.nan) / fs
    usual = running_median(rr[1:], 8)
    rr[1:][np.diff(np.searchsorted(missing, peaks)) > 0.05 * fs] = np.nan
    premature = np.r_[False, rr[1:] < PREMATURE * usual]

    share = min(1.0, float(median(usual)) / (BEFORE_S + AFTER_S))
    before, after = BEFORE_S * share * fs, AFTER_S * share * fs
    error = _misfit(leads, found, before, after)
    lost = np.diff(np.searchsorted(missing, [peaks - before, peaks + after]), axis=0)[0] > 0.02 * fs
    odd = found.shape != 0
    envelope = found.envelope
    index = np.rint(peaks / envelope.step).astype(np.intp)
    calm = envelope.height.take(index, mode="clip") > 4 * envelope.floor_at(index)
    ectopic = premature | (odd & calm & ~lost)
    typical = float(median(error[~odd])) if not odd.all() else 1.0
    noisy = lost | (odd & ~calm) | (~ectopic & (error > max(0.1, 4 * typical)))
    clipped = _clipped(samples, fs, peaks)
    quality = np.where(lost, 0, 1 / (1 + error / 0.1))
    return Grades(rr, ectopic, noisy, clipped, quality)


def _misfit(leads: np.ndarray, found: Detection, before: float, after: float) -> np.ndarray:
    """Each beat's squared distance from the median beat, over that beat's own power."""
    grid = found.peaks[:, None] + np.arange(-before, after, found.envelope.step)
    whole = np.floor(grid).astype(np.intp)
    beats = leads.take(whole, axis=1, mode="clip")
    beats += (leads.take(whole + 1, axis=1, mode="clip") - beats) * (grid - whole).astype("f4")
    beats *= found.envelope.gains[:, None, None]
    beats -= beats.mean(axis=2, keepdims=True)
    usual = np.flatnonzero(found.shape == found.shape[found.likeness.argmax()])
    template = median(beats[:, usual[spread(len(usual), 64)]], axis=1)
    beats -= template[:, None]
    return np.square(beats).sum(axis=(0, 2), dtype=float) / (np.square(template).sum() + TINY)


def _clipped(samples: np.ndarray, fs: float, peaks: np.ndarray) -> np.ndarray:
    """Which beats rest on the highest or lowest value of some lead."""
    run = max(3, round(CLIPPED_S * fs))
    low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
    starts = []
    for rail in (low, high):
        lead, at = np.nonzero(((samples == rail) & (low < high)).T)
        key = at + lead * 2 * len(samples)
        starts.append(at[: max(0, len(at) - run + 1)][key[run - 1 :] - key[: 1 - run] == run - 1])
    edges = np.searchsorted(np.sort(np.concatenate(starts)), [peaks - 0.1 * fs, peaks + 0.1 * fs])
    return edges[1] > edges[0]
