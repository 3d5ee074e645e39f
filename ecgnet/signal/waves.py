"""The eleven points of median beats or single beats, laid out as rows with R near one column.

No rule asks which way a wave points, so an inverted lead or T wave needs no case of its own.
A wave's two flanks are searched together, as (2, row, sample), both running away from its peak.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from ecgnet.signal.arrays import TINY, pick, row_starts, running_max, vertex

POINTS = ("p_on", "p", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t", "t_off")
BEFORE_S, AFTER_S = 0.44, 0.7  # the extent of a row
OUTWARDS = np.array([-1, 1])[:, None, None]

QRS_FADE = np.array([[0.04], [0.05]])  # see `Wave.fade`
QRS_TAIL_S = np.array([0.06, 0.1])[:, None, None]  # the most that lies beyond the steep part
LEAST_DIP = 0.01  # of Q and S, as a share of the QRS's height


@dataclass(frozen=True)
class Wave:
    """What is expected of a P or T wave.

    Attributes:
        first: where its onset stands in POINTS; its peak and offset follow.
        blur_s: the standard deviation of the Gaussian under which it is sought.
        half_s: about half its width.
        wander_s: how far it may lie from its place in the median beat.
        fade: it starts and ends where its slope is down to these shares of the steepest.
    """

    first: int
    blur_s: float
    half_s: float
    wander_s: float
    fade: tuple[float, float]

    @cached_property
    def points(self) -> slice:
        return slice(self.first, self.first + 3)


P_WAVE = Wave(first=0, blur_s=0.01, half_s=0.04, wander_s=0.04, fade=(0.3, 0.5))
T_WAVE = Wave(first=8, blur_s=0.014, half_s=0.07, wander_s=0.05, fade=(0.3, 0.35))
LEAST_BULGE = 0.005  # of P and T, as a share of the QRS's height


def find_points(
    rows: np.ndarray, fs: float, rr_before_s: np.ndarray, rr_after_s: np.ndarray
) -> np.ndarray:
    """Give (row, 11) positions in (row, sample) beats whose baseline is near zero."""
    start, q, r, s, end, size = _qrs(rows, fs)
    rest = _without_qrs(rows, start - 0.012 * fs, end + 0.004 * fs)
    least = LEAST_BULGE * size

    # QT grows with the root of the interval before it (Bazett), and ends before the next beat.
    root = np.sqrt(np.minimum(rr_before_s, 1.3))
    earliest = np.maximum(end + 0.04 * fs, r + 0.11 * fs * root)
    latest = r + fs * np.minimum(0.48 * root, 0.68 * rr_after_s)
    t, t_slope = _bump(rest, fs, T_WAVE, earliest, latest, least)

    # The previous beat's T wave is taken to lie where this one's does.
    previous_t = np.fmin(t, r + 0.35 * fs) - rr_before_s * fs
    earliest = np.maximum(r - 0.32 * fs, previous_t + 0.08 * fs)
    latest = start - 0.035 * fs
    p, p_slope = _bump(rest, fs, P_WAVE, earliest, latest, least)

    on, off = _borders(np.array([p_slope, t_slope]), fs, np.array([p, t]))
    points = np.array([on[0], p, off[0], start, q, r, s, end, on[1], t, off[1]]).T
    points[size < 1e-5] = np.nan
    return points


@lru_cache(maxsize=32)
def gaussian(sigma: float, reach: int) -> np.ndarray:
    """A bell of 2 reach + 1 samples that sums to one."""
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return weights / weights.sum()


def _qrs(rows: np.ndarray, fs: float) -> tuple[np.ndarray, ...]:
    """Give each row's onset, Q, R, S and offset, and the height of its complex."""
    # R is the tip that the given peak most likely meant: a large one close to it.
    centre, near = round(BEFORE_S * fs), round(0.05 * fs)
    sizes = np.abs(rows[:, centre - near - 1 : centre + near + 2])
    inner = sizes[:, 1:-1]
    is_tip = (inner >= sizes[:, :-2]) & (inner >= sizes[:, 2:])
    tip = (inner * (is_tip + 0.01) * gaussian(0.02 * fs, near)).argmax(axis=1) + 1
    top = tip + (centre - near - 1)
    r = top + np.minimum(np.maximum(vertex(sizes, tip)[0] - tip, -0.5), 0.5)

    steps, hold = np.arange(round(0.19 * fs)), round(0.016 * fs)
    sides = rows.take((top + row_starts(rows.shape))[:, None] + OUTWARDS * steps)
    slope = np.abs(sides[..., 1:] - sides[..., :-1])
    # Start beyond the last steep flank, or a notch or plateau would pass for the end.
    core = slope[..., : round(0.1 * fs)]
    steepest = core.max(axis=(0, 2))
    outer = ((core >= 0.3 * steepest[:, None]) * steps[: core.shape[2]]).max(axis=2)
    # The slope also vanishes at the tips of Q and S, but not for long.
    busy = running_max(slope, hold + 1)
    busy[steps[: busy.shape[2]] > outer[..., None] + QRS_TAIL_S * fs] = np.inf
    border = _fade(busy, outer, steepest, QRS_FADE) + 0.5

    level = pick(sides, (border + 0.5).astype(np.intp))
    dips = (level[..., None] - sides) * np.sign(sides[0, :, :1] - level[0, :, None])
    dips *= steps <= border[..., None]
    size = np.abs(dips).max(axis=(0, 2))
    dip, depth = vertex(dips, dips.argmax(axis=2))
    dip[(depth <= LEAST_DIP * size) | (dip >= border) | (dip < 0.5)] = np.nan
    return top - border[0], top - dip[0], r, top + dip[1], top + border[1], size


def _without_qrs(rows: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Bridge each QRS, so that blurring cannot smear it; the level before it becomes zero."""
    start, end = start.astype(np.intp), end.astype(np.intp) + 1
    rest = rows - pick(rows, start)[:, None]
    along, length = np.arange(rows.shape[1]) - start[:, None], (end - start)[:, None]
    bridge = along * (pick(rest, end)[:, None] / length)
    return np.where((along > 0) & (along < length), bridge, rest)


def _bump(
    rows: np.ndarray,
    fs: float,
    wave: Wave,
    earliest: np.ndarray,
    latest: np.ndarray,
    least: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the peak of each row's best wave in a range, or NaN, and the slope with it upright."""
    bell = gaussian(wave.blur_s * fs, round(3 * wave.blur_s * fs))
    rows = ndimage.correlate1d(rows, bell, output=np.empty_like(rows), mode="nearest")
    half = round(wave.half_s * fs)
    slope = rows[:, 1:] - rows[:, :-1]
    rising = (slope > 0).view(np.int8)
    turns = rising[:, half - 1 : -half] - rising[:, half : 1 - half]  # 1 at tops, -1 at troughs
    columns = np.arange(half, rows.shape[1] - half, dtype=float)
    turns[(columns < earliest[:, None]) | (columns > latest[:, None])] = 0
    sign = turns.astype(rows.dtype)
    middle = rows[:, half:-half]
    bulge = sign * (middle - (rows[:, : -2 * half] + rows[:, 2 * half :]) / 2)
    # The dip between two waves bulges too, but it lies at the baseline.
    score = bulge + sign * middle / 2
    if wave is P_WAVE:  # of two like bumps, the one at a usual PR interval
        score /= 1 + ((columns - (latest[:, None] - 0.07 * fs)) / (0.1 * fs)) ** 2
    faint = bulge <= least[:, None]
    score[faint] = -np.inf
    best = score.argmax(axis=1)
    top = columns[best]
    top[pick(faint, best)] = np.nan
    return top, slope * pick(sign, best)[:, None]


def _borders(slopes: np.ndarray, fs: float, tops: np.ndarray) -> np.ndarray:
    """Give the onsets and offsets of P and T, from their (wave, row, sample) slopes and tops."""
    steps, far, fade = _flank_layout(fs)
    index = np.fmax(tops, 0).astype(np.intp)[..., None] + steps
    index = np.minimum(np.maximum(index, 0), slopes.shape[2] - 1)
    flanks = slopes.take(index + row_starts(slopes.shape)[..., None])
    flanks[1] *= -1  # now both flanks are steepest where largest
    start = (flanks + far).argmax(axis=-1)
    return tops + OUTWARDS * (_fade(flanks, start, pick(flanks, start), fade) + 0.5)


@lru_cache(maxsize=16)
def _flank_layout(fs: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps down each flank, a penalty on those too far to be the steepest, and its `fade`."""
    steps, waves = np.arange(round(0.16 * fs)), (P_WAVE, T_WAVE)
    far = [[np.where(steps < round((wave.half_s + 0.03) * fs), 0, -np.inf)] for wave in waves]
    fade = np.transpose([wave.fade for wave in waves])[..., None]
    return (OUTWARDS // 2 + OUTWARDS * steps)[:, None], np.array(far, np.float32), fade


def _fade(
    slope: np.ndarray, start: np.ndarray, steepest: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Where each flank's `slope`, after `start`, first falls to a `share` of the `steepest`.

    The share counts from the least slope that follows, so a wave that runs into the next one
    without coming to rest still ends, between the two.
    """
    beyond = slope.copy()
    beyond[np.arange(slope.shape[-1]) <= start[..., None]] = np.inf
    floor = np.maximum(beyond.min(axis=-1), 0)
    bar = floor + share * np.maximum(steepest - floor, 0)
    index = (beyond <= bar[..., None]).argmax(axis=-1)
    above, below = pick(slope, index - 1), pick(slope, index)
    return index - np.minimum((bar - below) / np.maximum(above - below, TINY), 1)
