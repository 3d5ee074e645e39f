"""The waves of every beat: found on median beats, then fitted to each beat."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ecgnet.errors import EcgnetError
from ecgnet.signal.arrays import TINY, as_leads, cut, every, median, row_starts, sliding, vertex
from ecgnet.signal.checks import check_numbers, check_rate, check_samples
from ecgnet.signal.filters import Band, undo_step
from ecgnet.signal.resampling import cut_between, interpolate
from ecgnet.signal.shapes import match
from ecgnet.signal.waves import AFTER_S, BEFORE_S, P_WAVE, POINTS, T_WAVE, find_points

WAVE_BAND = Band(0.5, 60, (50, 60))
LEAST_FS = 160  # the work is done at one to two times this rate
GROUP, EXAMPLES = 48, 15  # successive beats that share a median, and how many of them make it
SAME_SHAPE = 0.85  # correlation of the QRS's slope
LEAST_GAIN = 0.2  # a wave below this share of the median's is absent from that beat
RIPPLE, RIPPLE_IN_RHYTHM = 0.35, 1.5  # scatter of P's size beyond which it is no wave
BATCH_BEATS = 4096
FITTED = np.array([[0, 8], [1, 9], [2, 10]])  # in POINTS: (onset, peak, offset) x (P, T)


def delineate(samples: ArrayLike, fs: float, peaks: ArrayLike) -> dict[str, np.ndarray]:
    """Map each of `POINTS` to (peak,) positions in samples, NaN where a wave is absent.

    `samples` are raw or cleaned, (n,) or (n, leads). Waves peak at other times in each lead, so
    of several leads the first that is not flat is delineated; pass a column to choose another.
    `peaks` may come from any detector, in any order. R is the tip nearest to a peak, whichever way
    it points; Q and S are the opposite dips beside it. Points in a gap or past the ends are NaN.
    """
    array, fs = check_samples(samples), check_rate(fs)
    at = check_numbers("Peaks", peaks).astype(float)
    if at.ndim != 1:
        raise EcgnetError(f"Peaks must be a list of sample positions, not shaped {at.shape}.")
    inside = (at >= 0) & (at < len(array))
    if not every(inside | np.isnan(at)):
        raise EcgnetError(f"Peaks must be positions within the {len(array)} samples.")
    points = np.full((len(POINTS), len(at)), np.nan)
    if count := int(np.count_nonzero(inside)):
        lead = _first_live_lead(array)
        trace, step = _working_trace(lead, fs)
        order = at.argsort()
        batches = -(-count // BATCH_BEATS)
        for batch in range(batches):
            part = order[batch * count // batches : (batch + 1) * count // batches]
            found = _delineate(trace, fs / step, undo_step(at[part], 1 / step))
            points[:, part] = undo_step(found, step).T
        seen = (points >= 0) & (points <= len(lead) - 1)
        seen[seen] = np.isfinite(lead[(points[seen] + 0.5).astype(np.intp)])
        points[~seen] = np.nan
    return dict(zip(POINTS, points, strict=True))


def _first_live_lead(samples: np.ndarray) -> np.ndarray:
    live = (lead for lead in samples.T[:-1] if np.fmin.reduce(lead) < np.fmax.reduce(lead))
    return next(live, samples[:, -1])


def _working_trace(lead: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    """Filter one lead to (1, m), and say how many of its samples each new one stands for."""
    trace, step = as_leads(lead[:, None])[0], int(fs / LEAST_FS) or 0.5
    if step < 1:
        trace = interpolate(trace.T, undo_step(np.arange(2 * len(lead)), step)).T
        trace = WAVE_BAND(trace, 2 * fs)
    else:
        trace = WAVE_BAND(trace, fs, int(step))
    trace /= np.abs(trace).max(initial=TINY)
    return trace, step


def _delineate(trace: np.ndarray, fs: float, peaks: np.ndarray) -> np.ndarray:
    """Give (beat, 11) positions in a (1, n) trace, for peaks in rising order."""
    before, after = round(BEFORE_S * fs), round(AFTER_S * fs)
    rr_s = (peaks[1:] - peaks[:-1]) / fs if len(peaks) > 1 else np.ones(1)
    rr_s = np.concatenate([rr_s[:1], rr_s, rr_s[-1:]])
    around_s = np.array([rr_s[: len(peaks)], rr_s[1 : len(peaks) + 1]])
    centres, alike = _centre(trace, fs, peaks)
    usual, odd = alike.nonzero()[0], (~alike).nonzero()[0]

    # One row for each group of usual beats, and one for each odd beat, which has no model.
    groups, size = -(-len(usual) // GROUP), min(len(usual), EXAMPLES)
    group = np.arange(len(usual)) * groups // len(usual)
    picks = (np.arange(groups * size) * len(usual) // (groups * size)).reshape(groups, size)
    examples = usual[picks]
    beats = cut_between(trace, centres[np.concatenate([examples.ravel(), odd])], before, after)[0]
    beats -= median(beats[:, before - round(0.25 * fs) : before : 3], axis=1)[:, None]
    models = median(beats[: examples.size].reshape(groups, size, -1), axis=1)
    typical_s = median(around_s[:, examples], axis=2)
    rows = np.concatenate([models, beats[examples.size :]])
    found = find_points(rows, fs, *np.concatenate([typical_s, around_s[:, odd]], axis=1))

    fitted, starts = found[group], centres[usual] - before
    gain = _fit(trace[0], fs, models, group, starts, fitted)[0]
    # In atrial fibrillation the median keeps a ripple that the beats do not share.
    scatter = np.abs(gain[picks] - 1).sum(axis=1) / size
    if not every(scatter <= RIPPLE):
        changes_s = median(np.abs(rr_s[examples + 1] - rr_s[examples]), axis=1)
        limit = np.where(changes_s > 0.1 * typical_s[0], RIPPLE, RIPPLE_IN_RHYTHM)
        fitted[(scatter > limit)[group], P_WAVE.points] = np.nan

    points = np.empty((len(peaks), len(POINTS)))
    points[usual], points[odd] = fitted, found[groups:]
    points += (centres - before)[:, None]
    return _in_order(points)


def _centre(trace: np.ndarray, fs: float, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the jitter out of the peaks of the commonest shape, and say which beats have it."""
    first = max(0, int(peaks[0] - fs))
    near = trace[:, first : int(peaks[-1] + fs)]
    slope = np.zeros(near.shape, np.float32)
    np.subtract(near[:, 2:], near[:, :-2], out=slope[:, 1:-1])
    position, likeness = match(slope, fs, (peaks + 0.5).astype(np.intp) - first)
    bar = np.sort(likeness)[len(peaks) * 3 // 4]
    alike = likeness >= min(bar, SAME_SHAPE * bar)
    return np.where(alike, position + median((peaks - position)[alike]), peaks), alike


def _fit(
    trace: np.ndarray,
    fs: float,
    models: np.ndarray,
    group: np.ndarray,
    starts: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    """Move P and T in (beat, 11) `points`, which count from `starts`, to each beat's own waves.

    The borders move together, to where the group's model fits best, which noise hardly sways.
    The peak is the beat's own. Returns (wave, beat) sizes, unmoved, as a share of the model's.
    """
    shaper, blur, lags, barred = _fitting_layout(fs)
    half, lag = shaper.shape[2] // 2, blur.shape[2] // 2
    top = np.fmax(points.T[FITTED[1]], 0).astype(np.intp)
    firsts = group.searchsorted(np.arange(len(models)))
    places = top[:, firsts] + row_starts(models.shape)
    shapes = cut(models.ravel(), places, half, half)
    kernels = shapes @ shaper
    kernels /= (np.vecdot(kernels, shapes) + 1e-12)[..., None]
    kernels = kernels.take(group, axis=1)

    expected = starts + top
    whole = np.rint(expected)
    pieces = cut(trace, whole.astype(np.intp), half + lag, half + lag)
    gains = np.einsum("wbls,wbs->wbl", sliding(pieces, 2 * half + 1), kernels)
    curves = np.array([gains, pieces @ blur * np.sign(kernels[..., half, None])])
    best = (curves + barred).argmax(axis=3)
    shifts, heights = vertex(curves, np.minimum(np.maximum(best, lag + 1 - lags), lag - 1 + lags))
    shifts += np.where(heights[0] > LEAST_GAIN, whole - expected - lag, np.nan)
    points.T[FITTED] += shifts.take([0, 1, 0], axis=0)
    return gains[..., lag]


@lru_cache(maxsize=16)
def _fitting_layout(fs: float) -> tuple[np.ndarray, ...]:
    """What P and T are fitted with, stacked and padded to one size.

    That is each wave's shaper, a blur of its top, its greatest lag, and a penalty on lags beyond.
    """
    waves = (P_WAVE, T_WAVE)
    halves = [round(1.8 * wave.half_s * fs) for wave in waves]
    lags = np.array([[round(wave.wander_s * fs)] for wave in waves])
    half, lag = max(halves), lags.max()
    shapers = [np.pad(_shaper(own), half - own) for own in halves]
    offsets = np.arange(-half - lag, half + lag + 1)[:, None] - np.arange(-lag, lag + 1)
    blurs = [np.exp(-0.5 * (offsets / (0.7 * wave.blur_s * fs)) ** 2) for wave in waves]
    beyond = np.abs(np.arange(-lag, lag + 1)) > lags[..., None]
    barred = np.where(beyond, -np.inf, 0).astype(np.float32)
    return np.array(shapers, np.float32), np.array(blurs, np.float32), lags, barred


def _shaper(half: int) -> np.ndarray:
    """The matrix that turns a wave into a tapered kernel, blind to level and drift."""
    taper = np.hanning(2 * half + 3)[1:-1] ** 0.25
    line = np.linalg.qr(np.vander(np.arange(2 * half + 1), 2) * taper[:, None])[0]
    return taper[:, None] * (np.eye(len(taper)) - line @ line.T) * taper


def _in_order(points: np.ndarray) -> np.ndarray:
    """Make (beat, 11) points rise: P and T give way to the QRS, and T's end to the next P."""
    p, t = points[:, P_WAVE.points], points[:, T_WAVE.points]
    np.minimum(p, points[:, 3, None], out=p)
    np.maximum(t, points[:, 7, None], out=t)
    for wave in (p, t):
        wave[:, 1] = np.minimum(np.maximum(wave[:, 1], wave[:, 0]), wave[:, 2])
    p[1:][p[1:, 1] <= t[:-1, 1]] = np.nan  # lost in the T wave before it
    np.maximum(p[1:, 0], np.fmax(t[:-1, 1], -np.inf), out=p[1:, 0])
    following = np.fmin(np.fmin(p[1:, 0], points[1:, 3]), np.inf)
    np.minimum(t[:-1, 2], np.maximum(following, t[:-1, 1]), out=t[:-1, 2])
    return points
