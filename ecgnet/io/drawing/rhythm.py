"""What the beats in two strips say: whether they show the same seconds, and the same leads.

Heights are sample x lead, with NaN in gaps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_FS = 250  # at which strips are compared
_LONGEST_S = 20
_SLOPE = 3  # samples over which a slope is taken
_QRS = 20  # samples to either side of a complex's centre
_SHORTEST_RR = 55
_LAGS = np.arange(-12, 13)


@dataclass
class Complexes:
    """A strip's (sample, lead) slopes, its (sample,) activity, and its complexes' centres."""

    slopes: NDArray
    activity: NDArray
    centres: NDArray

    @cached_property
    def complexes(self) -> NDArray:
        """The (beat, sample, lead) slopes, with room on either side for every lag."""
        reach = _QRS + _LAGS[-1]
        return self.slopes[self.centres[:, None] + np.arange(-reach, reach + 1)]

    @cached_property
    def typical(self) -> NDArray | None:
        """The median complex, if that of the earlier beats is like that of the later ones."""
        if len(self.centres) < 3:
            return None
        earlier, later = (np.median(half, axis=0) for half in np.array_split(self.complexes, 2))
        is_clear = _distances(earlier, later[None])[0] < 0.3
        return np.median(self.complexes, axis=0) if is_clear else None


def find_beats(heights: NDArray, fs: float) -> Complexes:
    heights = heights[: round(_LONGEST_S * fs)]
    places = np.arange(0, len(heights) - 1, fs / _FS)
    before, share = places.astype(int), (places % 1)[:, None]
    even = heights[before] * (1 - share) + heights[before + 1] * share
    slopes = np.nan_to_num(even[_SLOPE:] - even[:-_SLOPE])
    if len(slopes) < 4 * _SHORTEST_RR:
        return Complexes(slopes, np.zeros(len(slopes)), np.empty(0, int))
    activity = np.convolve(np.linalg.norm(slopes, axis=1), np.hanning(2 * _QRS + 1), "same")
    inner = np.arange(2 * _QRS, len(activity) - 2 * _QRS)
    peaks = inner[
        (activity[inner] > activity[inner - 1]) & (activity[inner] >= activity[inner + 1])
    ]
    nearby = sliding_window_view(np.pad(activity, _SHORTEST_RR), 2 * _SHORTEST_RR + 1)[peaks]
    floor, top = np.percentile(activity, [30, 97])
    is_beat = (activity[peaks] == nearby.max(axis=1)) & (activity[peaks] > (floor + top) / 2)
    return Complexes(slopes, activity, peaks[is_beat])


def beat_together(one: Complexes, other: Complexes) -> bool:
    """Whether the complexes come at the same times, and keep in step from beat to beat."""
    centres = one.centres[one.centres < len(other.activity) - 2 * _QRS]
    if len(centres) < 2 or _agreement(one, other) < 0.5:
        return False
    window = centres[:, None] + np.arange(-_QRS, _QRS + 1)
    own = one.activity[window] - one.activity[window].mean(axis=1, keepdims=True)
    theirs = other.activity[window[:, None] + _LAGS[:, None]]
    theirs = theirs - theirs.mean(axis=2, keepdims=True)
    fits = (own[:, None] * theirs).sum(axis=2) / (np.linalg.norm(theirs, axis=2) + 1e-12)
    lags = _LAGS[fits.argmax(axis=1)]
    usual = np.median(lags)
    return bool(abs(usual) <= 8 and np.mean(np.abs(lags - usual) <= 1) >= 0.6)


def beat_apart(one: Complexes, other: Complexes) -> bool:
    """Whether both strips have clear beats, which do not come together. Noise shows nothing."""
    if _agreement(one, other) > 0.75 or beat_together(one, other):
        return False
    return one.typical is not None and other.typical is not None


def is_steady(beats: Complexes) -> bool:
    """In so even a rhythm, strips from other seconds may beat together by chance."""
    return len(beats.centres) < 4 or bool(np.ptp(np.diff(beats.centres)) <= 4)


def unlikeness(one: Complexes, other: Complexes) -> float:
    """How far the complexes differ in shape and size, from 0 to 1; 0 if either's are unclear."""
    own, theirs = one.typical, other.typical
    if own is None or theirs is None:
        return 0.0
    # Extra beats may be the typical ones of one strip, so two single beats that agree will do too.
    singles = (_distances(own, other.complexes), _distances(theirs, one.complexes))
    return float(min(_distances(own, theirs[None])[0], *(np.sort(each)[1] for each in singles)))


def _agreement(one: Complexes, other: Complexes) -> float:
    length = min(len(one.activity), len(other.activity))
    own, theirs = (
        b.activity[:length] - b.activity[:length].sum() / max(length, 1) for b in (one, other)
    )
    return float(own @ theirs / (np.linalg.norm(own) * np.linalg.norm(theirs) + 1e-12))


def _distances(typical: NDArray, complexes: NDArray) -> NDArray:
    """Give each complex's distance from the `typical` one, where the two fit best."""
    core = typical[_LAGS[-1] : _LAGS[0]]
    products = np.einsum("bslw,wl->bs", sliding_window_view(complexes, len(core), axis=1), core)
    energies = sliding_window_view(np.square(complexes).sum(axis=2), len(core), axis=1).sum(axis=2)
    size = np.linalg.norm(core)
    gaps = np.sqrt(np.maximum(size**2 + energies - 2 * products, 0))
    return (gaps / (size + np.sqrt(energies) + 1e-12)).min(axis=1)
