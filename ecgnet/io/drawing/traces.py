"""Tell an ECG's trace from all else on a page, by its many small steps to the right.

A device draws every sample, at even steps. A printer driver rounds the points to its dots and
drops those within a straight run. Such a trace is called thinned here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgnet.io.drawing.content import Line
from ecgnet.io.drawing.pulses import without_pulses

# As parts of the page's longer side, which is about 300 mm at life size.
_LONGEST_STEP = 1 / 700  # 60 Hz at 25 mm/s
_LARGEST_JOIN = 1 / 25  # up or down, between two pieces of one row
_SHORTEST_ROW = 1 / 40
_WIDE = 1 / 12  # wider than a logo's curve, or than a wave that is seen from the side
_LEAST_POINTS = 16  # for a piece to prove its step
_MAX_ROWS = 200


class Piece(NamedTuple):
    """A run of points that go to the right, at about `step` apart if they are `even`."""

    points: NDArray[np.complex128]
    step: float
    even: bool

    @property
    def width(self) -> float:
        return float((self.points[-1] - self.points[0]).real)


@dataclass(frozen=True)
class TraceRow:
    """One row of trace: (sample,) `heights` at even steps from `left` on, with NaN in gaps.

    `seams` are the samples at which the pen was put down anew.
    """

    left: float
    heights: NDArray
    seams: tuple[int, ...] = ()


def find_pieces(lines: list[Line], page_size: float) -> list[Piece]:
    """Give the visible runs of points that go to the right, and often in small steps."""
    pieces = []
    for points in _joined(lines, page_size):
        points = points[np.append(True, points[1:] != points[:-1])]
        breaks = np.flatnonzero(np.diff(points.real) < 0) + 1
        for run in np.split(points, breaks) if len(breaks) else [points]:
            if _is_fine(run, page_size) and _is_fine(
                run := without_pulses(run, page_size), page_size
            ):
                pieces.append(_measured(run))
    return pieces


def count_points(pieces: list[Piece], page_size: float) -> int:
    """Count the points of those pieces that can hardly be anything but a trace."""
    return sum(len(p.points) for p in _telling(pieces) if p.even or p.width > page_size * _WIDE)


def usual_step(pieces: list[Piece]) -> tuple[float, bool]:
    """Give the distance from one sample to the next, and whether the trace is thinned."""
    pieces = _telling(pieces)
    even = [piece for piece in pieces if piece.even]
    thinned = 2 * sum(len(p.points) for p in even) < sum(len(p.points) for p in pieces)
    pieces = pieces if thinned else even
    steps = np.array([piece.step for piece in pieces])
    weights = np.array([len(piece.points) for piece in pieces])
    commonest = np.percentile(np.repeat(steps, weights), 50, method="lower")
    alike = np.abs(steps / commonest - 1) < 0.02
    return float(np.average(steps[alike], weights=weights[alike])), thinned


def has_spikes(pieces: list[Piece]) -> bool:
    """An ECG is nearly level for most of the time, unlike the waves of a textbook."""
    for piece in _telling(pieces):
        across = np.linspace(piece.points[0].real, piece.points[-1].real, 1000)
        slopes = np.diff(np.interp(across, piece.points.real, piece.points.imag)[::2])
        if np.mean(slopes**4) > 4 * np.mean(slopes**2) ** 2:
            return True
    return False


def find_rows(pieces: list[Piece], step: float, thinned: bool, page_size: float) -> list[TraceRow]:
    """Chain the pieces into rows, sample them at this `step`, and give them from the top down."""
    runs = [run for piece in pieces for run in _of_the_trace(piece, step, thinned, page_size)]
    rows = [_sampled(chain, step) for chain in _chained(runs, step, page_size)]
    shortest = page_size * (_WIDE if thinned else _SHORTEST_ROW)
    rows = [row for row in rows if len(row.heights) * step > shortest]
    rows = [row for row in rows if np.nanmin(row.heights) < np.nanmax(row.heights)]
    levels = sorted(((np.nanmedian(row.heights), row) for row in rows), key=lambda pair: -pair[0])
    # A shadow or an outline draws a row twice.
    return [
        row
        for (above, last), (level, row) in zip([(np.inf, None), *levels], levels, strict=False)
        if not last or above - level > page_size / 300 or abs(last.left - row.left) > shortest
    ]


def _joined(lines: list[Line], page_size: float) -> list[NDArray]:
    """Give the visible points of the strokes. Some apps draw every segment on its own."""
    strokes: list[list[NDArray]] = []
    end = complex(np.inf)
    for points, stroked, (corner, opposite) in lines:
        if not stroked:
            continue
        if len(points) > 2:
            left, right = sorted((corner.real, opposite.real))
            points = points[(left - 1e-3 <= points.real) & (points.real <= right + 1e-3)]
        if len(points) < 2:
            continue
        first, last = complex(points[0]), complex(points[-1])
        if abs(first - end) < 1e-3:
            strokes[-1].append(points[1:])
        elif len(points) > 2 or 0 < abs((last - first).real) <= page_size / 50:
            strokes.append([points])
        else:  # a line of the grid
            continue
        end = last
    return [np.concatenate(parts) for parts in strokes]


def _is_fine(run: NDArray, page_size: float) -> bool:
    steps = np.diff(run.real)
    n_small = np.count_nonzero((steps > 0) & (steps < page_size * _LONGEST_STEP))
    return int(n_small) * (4 if len(run) >= _LEAST_POINTS else 2) > len(steps)


def _telling(pieces: list[Piece]) -> list[Piece]:
    return [p for p in pieces if len(p.points) >= _LEAST_POINTS and np.ptp(p.points.imag) > 0]


def _measured(points: NDArray) -> Piece:
    steps = np.diff(points.real)
    forward = np.sort(steps[steps > 0])
    # The longest few steps may be gaps, or lines that lead in and out.
    inner = forward[: max(len(forward) - 4, 1)]
    is_single = np.abs(inner / forward[len(forward) // 2] - 1) < 0.45
    even = inner[is_single].sum() > 0.9 * inner.sum() and len(forward) > 0.9 * len(steps)
    if not even:  # every sample may still be there, rounded to the dots
        across = np.linspace(points[0].real, points[-1].real, len(points))
        if len(points) >= _LEAST_POINTS and np.abs(points.real - across).max() <= forward[0]:
            return Piece(across + 1j * points.imag, across[1] - across[0], even=True)
    # A long step stands for points left out of a line. The mean undoes the rounding.
    single = forward[forward < 1.5 * forward[len(forward) // 10]].mean()
    counts = np.rint(forward / single)
    countable = (counts > 0) & (counts < 8)
    return Piece(points, float(forward[countable].sum() / counts[countable].sum()), bool(even))


def _of_the_trace(piece: Piece, step: float, thinned: bool, page_size: float) -> list[NDArray]:
    """Give the parts of a piece that belong to the trace, with their points strictly in order."""
    points = piece.points
    steps = np.diff(points.real)
    if thinned or (not piece.even and piece.width > page_size * _WIDE and _on_grid(steps / step)):
        return [_spread(points, steps)]
    if abs(piece.step / step - 1) > (0.05 if len(points) >= _LEAST_POINTS else 0.5):
        return []
    runs = []
    for run in np.split(points, np.flatnonzero(steps > page_size * _LARGEST_JOIN) + 1):
        steps = np.diff(run.real)
        small = np.flatnonzero((steps > 0) & (steps < page_size * _LONGEST_STEP))
        if 2 * len(small) > len(steps):
            run = run[small[0] : small[-1] + 2]  # without a line that leads in or out
            runs.append(run[np.diff(run.real, prepend=-np.inf) > 0])
    return runs


def _on_grid(counts: NDArray) -> bool:
    return bool(np.mean(np.abs(counts - np.rint(counts)) < 0.15) > 0.9)


def _spread(points: NDArray, steps: NDArray) -> NDArray:
    """Samples that were rounded to one column of dots share its width."""
    is_first = np.append(True, steps > 0)
    column = np.cumsum(is_first) - 1
    rank = np.arange(len(points)) - np.flatnonzero(is_first)[column]
    return points + ((rank + 0.5) / np.bincount(column)[column] - 0.5) * steps[steps > 0].min()


def _chained(runs: list[NDArray], step: float, page_size: float) -> list[list[NDArray]]:
    def level(run: NDArray, end: int) -> float:
        is_wide = (run[-1] - run[0]).real > page_size * _WIDE
        return float(np.median(run.imag) if is_wide else run[end].imag)

    chains: list[list[NDArray]] = []
    levels: list[float] = []
    for run in sorted(runs, key=lambda run: run[0].real):
        is_long = len(run) >= _LEAST_POINTS
        joins = np.array([run[0] - chain[-1][-1] for chain in chains], complex)
        # A column may begin within a complex, so wide runs that do not touch go by their levels.
        touches = np.abs(joins) < 1.5 * step
        rises = np.where(touches, 0, np.abs(level(run, 0) - np.array(levels)))
        fits = (-2.5 * step < joins.real) & (joins.real < (page_size if is_long else 1.5 * step))
        fits &= rises < page_size * _LARGEST_JOIN
        if fits.any():
            nearest = int(np.where(fits, rises, np.inf).argmin())
            chains[nearest].append(run)
            levels[nearest] = level(run, -1)
        elif is_long and len(chains) < _MAX_ROWS:
            chains.append([run])
            levels.append(level(run, -1))
    return chains


def _sampled(chain: list[NDArray], step: float) -> TraceRow:
    left = chain[0][0].real
    heights = np.full(round(max(run[-1].real - left for run in chain) / step) + 1, np.nan)
    seams = []
    for before, run in zip([chain[0][:1], *chain], chain, strict=False):
        places = (run.real - left) / step
        nearest = np.rint(places)
        if np.abs(places - nearest).max() < 0.45 and np.diff(nearest).all():  # each is a sample
            places = nearest
        span = np.arange(int(nearest[0]), min(int(nearest[-1]) + 1, len(heights)))
        heights[span] = np.interp(span, places, run.imag)
        if abs(run[0] - before[-1]) > 1e-3:
            seams.append(int(nearest[0]))
    return TraceRow(left, heights, tuple(seams))
