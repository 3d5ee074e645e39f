"""The eleven points of median beats or single beats, laid out as rows with R near one column.

No rule asks which way a wave points, so an inverted lead or T wave needs no case of its own.
A wave's two flanks are searched together, as (2, row, sample), both running away from its peak.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from ecgnet.signal.arrays import TINY, pick, vertex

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

    @property
    def points(self) -> slice:
        return slice(self.first, self.first + 3)


P_WAVE = Wave(first=0, blur_s=0.01, half_s=0.04, wander_s=0.04, fade=(0.3, 0.5))
T_WAVE = Wave(first=8, blur_s=0.014, half_s=0.07, wander_s=0.05, fade=(0.3, 0.35))
LEAST_BULGE = 0.005  # of P and T, as a share of the QRS's height


def find_points(
    rows: np.ndarray, fs: float, rr_before_s: np.ndarray, rr_after_s: np.ndarray
) -> np.ndarray:
    """Give (row, 11) positions in (row, sample) beats whose baseline is near zero."""
    points = np.empty((len(rows), len(POINTS)))
    points[:, 3:8], size = _qrs(rows, fs)
    start, r, end = points[:, 3], points[:, 5], points[:, 7]
    rest = _without_qrs(rows, start - 0.012 * fs, end + 0.004 * fs)

    # QT grows with the root of the interval before it (Bazett), and ends before the next beat.
    root = np.sqrt(np.minimum(rr_before_s, 1.3))
    earliest = np.maximum(end + 0.04 * fs, r + 0.11 * fs * root)
    latest = r + fs * np.minimum(0.48 * root, 0.68 * rr_after_s)
    points[:, T_WAVE.points] = _bump(rest, fs, T_WAVE, earliest, latest, LEAST_BULGE * size)

    # The previous beat's T wave is taken to lie where this one's does.
    previous_t = np.fmin(points[:, 9], r + 0.35 * fs) - rr_before_s * fs
    earliest = np.maximum(r - 0.32 * fs, previous_t + 0.08 * fs)
    latest = start - 0.035 * fs
    points[:, P_WAVE.points] = _bump(rest, fs, P_WAVE, earliest, latest, LEAST_BULGE * size)
    points[size < 1e-5] = np.nan
    return points


@lru_cache(maxsize=32)
def gaussian(sigma: float, reach: int) -> np.ndarray:
    """A bell of 2 reach + 1 samples that sums to one."""
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return weights / weights.sum()


def _qrs(rows: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Give (row, 5) onset, Q, R, S and offset, and the (row,) height of the complex."""
    # R is the tip that the given peak most likely meant: a large one close to it.
    centre, near = round(BEFORE_S * fs), round(0.05 * fs)
    sizes = np.abs(rows[:, centre - near - 1 : centre + near + 2])
    inner = sizes[:, 1:-1]
    is_tip = (inner >= sizes[:, :-2]) & (inner >= sizes[:, 2:])
    tip = (inner * (is_tip + 0.01) * gaussian(0.02 * fs, near)).argmax(axis=1) + 1
    top = tip + (centre - near - 1)
    r = top + np.minimum(np.maximum(vertex(sizes, tip)[0] - tip, -0.5), 0.5)

    steps, hold = np.arange(round(0.19 * fs)), round(0.016 * fs)
    sides = rows[np.arange(len(rows))[:, None], top[:, None] + OUTWARDS * steps]
    slope = np.abs(sides[..., 1:] - sides[..., :-1])
    # Start beyond the last steep flank, or a notch or plateau would pass for the end.
    core = slope[..., : round(0.1 * fs)]
    steepest = core.max(axis=(0, 2))
    outer = ((core >= 0.3 * steepest[:, None]) * steps[: core.shape[2]]).max(axis=2)
    # The slope also vanishes at the tips of Q and S, but not for long.
    busy = slope[..., :-hold]
    for ahead in range(1, hold + 1):
        busy = np.maximum(busy, slope[..., ahead : ahead + busy.shape[2]])
    busy[steps[: busy.shape[2]] > outer[..., None] + QRS_TAIL_S * fs] = np.inf
    border = _fade(busy, outer, steepest, QRS_FADE) + 0.5

    level = pick(sides, (border + 0.5).astype(np.intp))
    dips = (level[..., None] - sides) * np.sign(sides[0, :, :1] - level[0, :, None])
    dips *= steps <= border[..., None]
    size = np.abs(dips).max(axis=(0, 2))
    dip, depth = vertex(dips, dips.argmax(axis=2))
    dip[(depth <= LEAST_DIP * size) | (dip >= border) | (dip < 0.5)] = np.nan
    return np.array([top - border[0], top - dip[0], r, top + dip[1], top + border[1]]).T, size


def _without_qrs(rows: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Bridge each QRS, so that blurring cannot smear it; the level before it becomes zero."""
    start, end = start.astype(np.intp), end.astype(np.intp) + 1
    rest = rows - pick(rows, start)[:, None]
    along = np.arange(rows.shape[1]) - start[:, None]
    bridge = along * (pick(rest, end) / (end - start))[:, None]
    return np.where((along > 0) & (along < (end - start)[:, None]), bridge, rest)


def _bump(
    rows: np.ndarray,
    fs: float,
    wave: Wave,
    earliest: np.ndarray,
    latest: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    """Give (row, 3) onset, peak and offset of the best wave that peaks in a range, or NaN."""
    bell = gaussian(wave.blur_s * fs, round(3 * wave.blur_s * fs))
    rows = ndimage.correlate1d(rows, bell, output=np.empty_like(rows), mode="nearest")
    half = round(wave.half_s * fs)
    slope = rows[:, 1:] - rows[:, :-1]
    rising = (slope > 0).view(np.int8)
    sign = rising[:, half - 1 : -half] - rising[:, half : 1 - half]  # 1 at tops, -1 at troughs
    columns = np.arange(half, rows.shape[1] - half)
    sign *= (columns >= earliest[:, None]) & (columns <= latest[:, None])
    middle = rows[:, half:-half]
    bulge = sign * (middle - (rows[:, : -2 * half] + rows[:, 2 * half :]) / 2)
    # The dip between two waves bulges too, but it lies at the baseline.
    score = bulge + sign * middle / 2
    if wave is P_WAVE:  # of two like bumps, the one at a usual PR interval
        score /= 1 + ((columns - (latest[:, None] - 0.07 * fs)) / (0.1 * fs)) ** 2
    best = np.where(bulge > least[:, None], score, -np.inf).argmax(axis=1)
    top = np.where(pick(bulge, best) > least, best + half, np.nan)

    index = best[:, None] + (half + OUTWARDS // 2 + OUTWARDS * np.arange(round(0.16 * fs)))
    index = np.minimum(np.maximum(index, 0), slope.shape[1] - 1)
    flanks = slope[np.arange(len(rows))[:, None], index] * (-OUTWARDS * pick(sign, best)[:, None])
    near = flanks[..., : round((wave.half_s + 0.03) * fs)]
    on, off = _fade(flanks, near.argmax(axis=2), near.max(axis=2), np.array(wave.fade)[:, None])
    return np.array([top - 0.5 - on, top, top + 0.5 + off]).T


def _fade(
    slope: np.ndarray, start: np.ndarray, steepest: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Where each flank's `slope`, after `start`, first falls to a `share` of the `steepest`.

    The share counts from the least slope that follows, so a wave that runs into the next one
    without coming to rest still ends, between the two.
    """
    beyond = np.where(np.arange(slope.shape[2]) > start[..., None], slope, np.inf)
    floor = np.maximum(beyond.min(axis=2), 0)
    bar = floor + share * np.maximum(steepest - floor, 0)
    index = (beyond <= bar[..., None]).argmax(axis=2)
    above, below = pick(slope, index - 1), pick(slope, index)
    return index - np.minimum((bar - below) / np.maximum(above - below, TINY), 1)
