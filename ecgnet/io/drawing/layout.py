"""Which lead each stretch of a page is: by its label, or else by the limb leads' equations."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgnet.io.drawing.lettering import Word
from ecgnet.io.drawing.traces import TraceRow
from ecgnet.io.failures import warn
from ecgnet.io.leads import KNOWN_LEADS, LIMB_WEIGHTS, TWELVE_LEADS, signed_lead
from ecgnet.io.strips import listed

_OTHER_LABEL = re.compile(r"(mcl|c[bcmrs]|ch(annel)?\.? ?|kanal ?|e[ck]g ?)\d|d(av[rlf]|v\d)", re.I)
# As parts of the page's longer side.
_REACH = 1 / 14  # across, from a label to the start of its trace
_RISE = 1 / 9  # up or down, from a label to its trace
_EXACT = 0.03
_ROUGH = 0.15


class Stretch(NamedTuple):
    """A row, or one column of it: (sample,) `heights` from sample `start` of the page on."""

    lead: str  # empty if unknown
    start: int
    heights: NDArray


class Page(NamedTuple):
    """A page's rows, from the top down, and what is needed to place them."""

    rows: list[TraceRow]
    words: list[Word]
    step: float
    fs: float
    size: float


def name_stretches(page: Page, previous: Sequence[str]) -> list[Stretch]:
    """Cut the rows into columns and name those. `previous` has the leads of the page before."""
    labelled = _by_labels(page)
    fits = _fit_equations(labelled, page.fs)
    if fits and all(stretch.lead for stretch in labelled):
        return labelled
    usual = _by_equations(page, previous)
    if usual and (not fits or {s.lead for s in labelled} <= {"", *(s.lead for s in usual)}):
        labelled = usual
    elif not fits:
        warn("its limb leads do not add up as they should, so their labels may be misplaced")
    return [stretch._replace(lead=stretch.lead or _twin(stretch, labelled)) for stretch in labelled]


def aligned(stretches: Sequence[Stretch]) -> NDArray:
    """Give sample x lead for the span that all cover."""
    start = max(stretch.start for stretch in stretches)
    length = max(min(s.start + len(s.heights) for s in stretches) - start, 0)
    return np.column_stack([s.heights[start - s.start :][:length] for s in stretches])


def _by_labels(page: Page) -> list[Stretch]:
    labels = [word for word in page.words if _is_label(word.text)]
    own = _labels_of_rows(labels, page)
    columns = [label.place.real for row in own for label in row[1:]]
    stretches = []
    for row, row_labels in zip(page.rows, own, strict=True):
        places = [label.place.real for label in row_labels]
        # A column whose label is missing must not pass for more of the lead before it.
        seams = row.left + page.step * np.array(row.seams)
        bare = {x for x in columns if _near(x, seams, page) and not _near(x, places, page)}
        starts = sorted(
            [(label.place.real, label.text) for label in row_labels] + [(x, "") for x in bare]
        )
        if not starts or starts[0][0] > row.left + page.size * _REACH:
            starts.insert(0, (row.left, ""))
        places, names = map(list, zip(*starts, strict=True))
        stretches += _cut(row, places[1:], names, page)

    used = [label for row in own for label in row]
    columns = [label.place.real for label in used]
    unused = (
        w.text for w in labels if any(abs(w.place.real - x) < 1 for x in columns) and w not in used
    )
    if len(used) > 2 and (flat := set(unused) - {label.text for label in used}):
        warn(f"these leads have a label but no trace that can be read: {listed(flat)}")
    return stretches


def _is_label(text: str) -> bool:
    return signed_lead(text)[0] in KNOWN_LEADS or bool(_OTHER_LABEL.fullmatch(text))


def _near(x: float, others: Sequence[float] | NDArray, page: Page) -> bool:
    return any(abs(x - other) < page.size * _REACH for other in others)


def _labels_of_rows(labels: list[Word], page: Page) -> list[list[Word]]:
    """Labels stand above, beside or below their traces, but on one page all stand alike."""
    own: list[list[Word]] = [[] for _ in page.rows]
    rises = np.array([[_rise(label, row, page) for row in page.rows] for label in labels[:100]])
    offsets = rises[np.abs(rises) < page.size * _RISE]
    if not offsets.size:
        return own
    tolerance = page.size / 30

    def misfit(offset: float) -> float:
        """An offset that is wrong by a whole row leaves the outermost labels without one."""
        errors = np.abs(rises - offset).min(axis=1)
        return np.minimum(errors, tolerance).sum() + abs(offset - tolerance / 3) / 20

    errors = np.abs(rises - min(offsets, key=misfit))
    for label, row in zip(*np.unravel_index(errors.argsort(axis=None), errors.shape), strict=True):
        if errors[label, row] > 1.5 * tolerance:
            break
        taken = [other.place.real for other in own[row]]
        is_free = not any(labels[label] in others for others in own)
        if is_free and not _near(labels[label].place.real, taken, page):
            own[row].append(labels[label])
    return [sorted(row, key=lambda label: label.place.real) for row in own]


def _rise(label: Word, row: TraceRow, page: Page) -> float:
    """How far a label stands above the trace that follows it, or infinity if none does."""
    first = round((label.place.real - row.left) / page.step)
    reach = round(page.size * _REACH / page.step)
    following = row.heights[max(first, 0) :][: 2 * reach : 4]
    following = following[np.isfinite(following)]
    if first < -1.5 * reach or (first > reach and len(following) < reach / 8) or not len(following):
        return np.inf
    return label.place.imag - float(np.median(following))


def _cut(
    row: TraceRow, places: Sequence[float], labels: Sequence[str], page: Page
) -> list[Stretch]:
    """Cut a row near these `places`: at a seam if there is one, and else with a margin."""
    edges = [(0, 0)]
    for place in places:
        sample = round((place - row.left) / page.step)
        seam = min(row.seams, key=lambda seam: abs(seam - sample), default=None)
        reach = page.size * _REACH / page.step
        if seam is not None and abs(seam - sample) < reach:
            edges.append((seam, seam))
        else:
            n_columns = len(places) + 1
            share = round(len(edges) * len(row.heights) / n_columns)
            edge, margin = (share, 2) if abs(share - sample) < reach else (sample, round(reach / 4))
            edges.append((max(edge - margin, 0), edge + margin))
    stretches = []
    for label, ((_, start), (stop, _)) in zip(labels, pairwise([*edges, (None, 0)]), strict=True):
        shown = np.flatnonzero(np.isfinite(row.heights[start:stop])) + start
        if len(shown) > 1:
            lead, sign = signed_lead(label) if label else ("", 1)
            heights = sign * row.heights[shown[0] : shown[-1] + 1]
            stretches.append(Stretch(lead, round(row.left / page.step) + shown[0], heights))
    return stretches


def _by_equations(page: Page, previous: Sequence[str]) -> list[Stretch]:
    """Try the usual layouts. The equations hold in any language, and for labels drawn as shapes."""
    for n_columns in (1, 2, 4):
        n_rows = min(12 // n_columns, 6)
        if len(page.rows) < n_rows:
            continue
        stretches = []
        for number, row in enumerate(page.rows[:n_rows]):
            width = len(row.heights) * page.step / n_columns
            places = [row.left + column * width for column in range(1, n_columns)]
            stretches += _cut(row, places, TWELVE_LEADS[number::n_rows][:n_columns], page)
        if len(stretches) == n_rows * n_columns and _fit_equations(
            stretches, page.fs, _EXACT / n_columns
        ):
            if n_columns == 1:
                return _in_sixes(page, [])
            return stretches + [s for row in page.rows[n_rows:] for s in _cut(row, [], [""], page)]
    return _in_sixes(page, previous) if list(previous[-6:]) == list(LIMB_WEIGHTS) else []


def _in_sixes(page: Page, previous: Sequence[str]) -> list[Stretch]:
    """Six whole rows are the limb leads if they add up, or else the chest leads after them."""
    stretches: list[Stretch] = []
    last = previous[-1] if previous else ""
    for first in range(0, len(page.rows), 6):
        rows = [_cut(row, [], [""], page)[0] for row in page.rows[first : first + 6]]
        limbs = [row._replace(lead=lead) for row, lead in zip(rows, LIMB_WEIGHTS, strict=False)]
        if len(rows) == 6 and _fit_equations(limbs, page.fs):
            rows = limbs
        elif len(rows) == 6 and last == "aVF":
            rows = [row._replace(lead=f"V{number}") for number, row in enumerate(rows, 1)]
        stretches += rows
        last = rows[-1].lead
    return stretches


def _fit_equations(stretches: list[Stretch], fs: float, tolerance: float = _ROUGH) -> bool:
    """Whether in each column the limb leads are sums of two signals, as they must be."""
    columns: dict[int, dict[str, Stretch]] = {}
    for stretch in (s for s in stretches if s.lead in LIMB_WEIGHTS):
        start = next((x for x in columns if abs(x - stretch.start) < fs), stretch.start)
        columns.setdefault(start, {}).setdefault(stretch.lead, stretch)
    for column in (column for column in columns.values() if len(column) > 2):
        # Over single samples, the slopes of a printed trace are mostly rounding.
        heights = aligned([*column.values()])[:: max(round(fs / 60), 1)]
        slopes = np.nan_to_num(np.diff(heights, axis=0))
        weights = np.array([LIMB_WEIGHTS[lead] for lead in column])
        residue = slopes - slopes @ weights @ np.linalg.pinv(weights)
        if not np.square(residue).sum() < tolerance * np.square(slopes).sum():
            return False
    return True


def _twin(strip: Stretch, stretches: list[Stretch]) -> str:
    """A rhythm strip without a label is the lead whose column it repeats."""
    misfits = {"": 0.01}
    for column in (s for s in stretches if s.lead and len(s.heights) < 0.6 * len(strip.heights)):
        for start in (column.start, strip.start):  # some columns all show the first seconds
            both = aligned([column._replace(start=start), strip])
            if len(both) > len(column.heights) / 2 and (spread := np.nanvar(both[:, 0])):
                misfit = np.nanvar(both[:, 0] - both[:, 1]) / spread
                misfits[column.lead] = min(misfit, misfits.get(column.lead, np.inf))
    return min(misfits, key=misfits.__getitem__)
