"""How long a second and how high a millivolt are on a page, which need not be life size."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgnet.errors import EcgnetError
from ecgnet.io.drawing.content import Drawing, Line
from ecgnet.io.drawing.layout import Stretch
from ecgnet.io.drawing.pulses import LIFE_SIZE_MM, find_pulses
from ecgnet.io.failures import warn

_POINTS_PER_MM = 72 / 25.4
_RULINGS_MM = np.array([1, 5, 25])
_GAINS = np.array([2.5, 5, 10, 20, 40])  # mm/mV
_USUAL_RATES = np.array([125, 128, 200, 250, 256, 300, 500, 512, 1000])
_PAPER_POINTS = np.array([792, 842])  # the longer sides of Letter and A4
_THINNED_FS = 500.0
_NUMBER = r"(?<![\d.,])(\d{1,4}(?:[.,]\d{1,9})?)\s*"
_SPEED = re.compile(_NUMBER + r"(?:mm|мм|毫米)\s*/\s*[sс秒]", re.IGNORECASE)
_PER_MILLIVOLT = r"(?:mm|мм|毫米)\s*/\s*(?:mv|мв|毫伏)"
_GAIN = re.compile(_NUMBER + _PER_MILLIVOLT, re.IGNORECASE)
# The limb leads' gain comes before the chest leads'.
_TWO_GAINS = re.compile(
    r"(?<![\d.,/])(5|10|20)(?:\.0)? ?[,/] ?(2\.5|5|10|20)(?:\.0)?\s*" + _PER_MILLIVOLT,
    re.IGNORECASE,
)
_RATE = re.compile(_NUMBER + r"(?:hz|гц|赫)", re.IGNORECASE)


class PageScale(NamedTuple):
    """How the page's units become samples and millivolts."""

    fs: float
    step: float  # across, from one sample to the next
    speed: float  # mm/s
    millimetre: float  # upward
    gains: tuple[float, float]  # mm/mV, of the limb leads and of the chest leads

    def holds_for(self, page_text: str) -> bool:
        return self.speed in (_stated(_SPEED, page_text) or [self.speed])

    def in_millivolts(self, stretch: Stretch, page_text: str) -> Stretch:
        gain = (_stated_gains(page_text) or self.gains)[stretch.lead.startswith("V")]
        return stretch._replace(heights=stretch.heights / (gain * self.millimetre))


def names_a_scale(text: str) -> bool:
    return bool(_SPEED.search(text) or _GAIN.search(text))


def find_scale(page: Drawing, text: str, step: float, thinned: bool) -> PageScale:
    """Measure a millimetre by the grid, else by the calibration pulse, else by a stated rate.

    Args:
        page: The first page with a trace.
        text: The report's words, which may give the paper's speed and gain and the sampling rate.
        step: The distance from one point to the next.
        thinned: Whether points were left out, so that `step` may be that of a printer's dots.
    """
    speeds = _stated(_SPEED, page.text) or _stated(_SPEED, text)[:1]
    speed = speeds[0] if speeds else 25.0
    if len(set(speeds)) > 1:
        warn(f"it states several paper speeds, and all its traces were read at {speed:g} mm/s")
    stated_gains = _stated_gains(page.text) or _stated_gains(text)
    gain = stated_gains[0] if stated_gains else 10.0
    rates = [rate for rate in _stated(_RATE, text) if rate > 100]

    segments = _segments(page.lines)
    pulse = _pulse_height(page)
    if pulse and stated_gains:  # the pulse may be that of either
        gain = min(stated_gains, key=lambda g: abs(np.log(pulse / g / page.size * LIFE_SIZE_MM)))
    roughly = pulse / gain if pulse else page.size / LIFE_SIZE_MM
    across = _grid_millimetre(segments, roughly)
    if across and (thinned or (pulse and not _nearest(_GAINS, pulse / across, 0.03))):
        # A few even lines may mark the beats, or be the upright strokes of printed complexes.
        # Only a grid of both directions outranks the pulse.
        level = _grid_millimetre(segments * 1j, across)
        across = across if level and abs(level / across - 1) < 0.03 else None
    up = _grid_millimetre(segments * 1j, across or roughly) if across else None
    if across is None and pulse:
        across = pulse / gain
        if thinned and abs(across / _POINTS_PER_MM - 1) < 0.01:  # its height is rounded too
            across = _POINTS_PER_MM
    elif across is None:
        on_paper = bool(speeds and _nearest(_PAPER_POINTS, page.size, 0.005))
        across = _unmarked_millimetre(None if thinned else step / speed, rates, on_paper)
    if up is None or not 0.7 < up / across < 1.4:  # level lines may be baselines, and no grid
        up = across
    if pulse and not stated_gains:
        gain = _nearest(_GAINS, pulse / up, 0.03) or gain

    if not speeds:
        warn("it states no paper speed that can be read, and was taken for 25 mm/s")
    fs = speed * across / step
    if thinned:
        fs = _nearest(_USUAL_RATES[_USUAL_RATES >= 250], fs, 0.002) or _THINNED_FS
        step = speed * across / fs
    fs = _nearest(np.array(rates), fs, 0.005) or _nearest(np.rint([fs]), fs, 0.001) or fs
    return PageScale(fs, step, speed, up, stated_gains or (gain, gain))


def _stated(pattern: re.Pattern[str], text: str) -> list[float]:
    numbers = (float(number.replace(",", ".")) for number in pattern.findall(text))
    return [number for number in numbers if number > 0]


def _stated_gains(text: str) -> tuple[float, float] | None:
    """Give the gains of the limb leads and of the chest leads, which are often half as high."""
    both = _TWO_GAINS.search(text)
    gains = [*map(float, both.groups())] if both else [*dict.fromkeys(_stated(_GAIN, text))]
    if len(set(gains)) > 1:
        warn(
            f"it states two gains: {gains[0]:g} mm/mV was taken for the limb leads, "
            f"and {gains[1]:g} for the chest leads"
        )
    return (gains[0], gains[:2][-1]) if gains else None


def _nearest(choices: NDArray, value: float, tolerance: float) -> float | None:
    errors = np.abs(choices / value - 1)
    return float(choices[errors.argmin()]) if (errors < tolerance).any() else None


def _segments(lines: list[Line]) -> NDArray:
    """Give the (segment, 2) ends of every straight stretch. A thin filled bar is one stretch."""
    strokes = [line.points for line in lines if line.stroked]
    for points, stroked, _ in lines:
        if not stroked and len(points) in (4, 5):
            middle = (points[0] + points[2]) / 2
            short, long = sorted(np.diff(points[:3]), key=abs)
            if abs(long) > 20 * abs(short):
                strokes.append(np.array([middle - long / 2, middle + long / 2]))
    starts = np.concatenate([points[:-1] for points in strokes])
    ends = np.concatenate([points[1:] for points in strokes])
    return np.column_stack([starts, ends])


def _grid_millimetre(segments: NDArray, roughly: float) -> float | None:
    """Measure a millimetre by the spacing of upright lines, which may be 1, 5 or 25 mm."""
    extents = segments[:, 1] - segments[:, 0]
    upright = np.abs(extents.real) < 1e-3
    places, which = np.unique(segments[upright, 0].real.round(2), return_inverse=True)
    lengths = np.bincount(which, np.abs(extents[upright].imag), len(places))
    spacings = np.diff(places[lengths > 15 * roughly])  # tick marks are shorter
    spacings = spacings[spacings > 0.3 * roughly]  # a bold line may lie just beside a thin one
    if len(spacings) < 5:
        return None
    even = np.abs(spacings / np.median(spacings) - 1) < 0.1
    if even.mean() < 0.7:
        return None
    candidates = spacings[even].mean() / _RULINGS_MM
    misfits = np.abs(np.log(candidates / roughly))
    return float(candidates[misfits.argmin()]) if misfits.min() < np.log(2.2) else None


def _pulse_height(page: Drawing) -> float | None:
    strokes = (s if s[0].real <= s[-1].real else s[::-1] for s in _open_strokes(page.lines))
    heights = [pulse.height for stroke in strokes for pulse in find_pulses(stroke, page.size)]
    return float(np.percentile(heights, 50, method="higher")) if heights else None


def _open_strokes(lines: list[Line]) -> list[NDArray]:
    """Join the strokes that continue one another, and leave out those too short for a pulse."""
    strokes: list[list[NDArray]] = []
    for points in (line.points for line in lines if line.stroked):
        if strokes and abs(strokes[-1][-1][-1] - points[0]) < 1e-3:
            strokes[-1].append(points)
        else:
            strokes.append([points])
    return [np.concatenate(parts) for parts in strokes if sum(map(len, parts)) > 3]


def _unmarked_millimetre(
    step_over_speed: float | None, rates: list[float], on_paper: bool
) -> float:
    """Without a grid or a pulse, believe a page to be life size only if something speaks for it."""
    known_rates = np.array([*rates, *_USUAL_RATES])
    is_usual = step_over_speed and _nearest(known_rates, _POINTS_PER_MM / step_over_speed, 0.002)
    # A filter's limit would be lower than a sampling rate.
    if step_over_speed and not is_usual and len(set(rates)) == 1 and rates[0] >= 200:
        return rates[0] * step_over_speed
    if is_usual or on_paper:
        warn("it has no grid or calibration pulse that can be read, and was taken for life size")
        return _POINTS_PER_MM
    raise EcgnetError(
        "it is a PDF with no ECG drawn to scale, as its curve has no grid or calibration pulse; "
        "export the samples as CSV"
    )
