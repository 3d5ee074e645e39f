"""Put a report's stretches of trace together, where there is evidence that they belong together."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgnet.errors import EcgnetError
from ecgnet.io.drawing.layout import Stretch, aligned
from ecgnet.io.drawing.rhythm import (
    Complexes,
    beat_apart,
    beat_together,
    find_beats,
    is_steady,
    unlikeness,
)
from ecgnet.io.drawing.run_on import run_on
from ecgnet.io.failures import warn
from ecgnet.io.strips import worth

_OTHER_LEADS = re.compile(r"(?<![\w.])(aV[RLF]|V[1-6])(?![\w.])")
_ONE_LEAD = re.compile(r"(?i:lead|ableitung|d[ée]rivation|derivaci[óo]n)\s*(I{1,3})\b")
_UNLIKE = 0.25
_NOT_THE_SAME = 0.1
_SHORTEST_S = 2.0  # a median beat is shorter


@dataclass
class LeadGroup:
    """Leads that were recorded together, as sample x lead from sample `start` of their page on."""

    leads: list[str]
    heights: NDArray
    fs: float
    start: int = 0
    runs_on: bool = True  # or else its page shows more than the next block could continue

    @cached_property
    def beats(self) -> Complexes:
        return find_beats(self.heights, self.fs)

    @property
    def worth(self) -> tuple[bool, bool, int]:
        return worth(self.leads, len(self.heights) / self.fs)


def find_recordings(pages: list[list[Stretch]], fs: float, text: str) -> list[list[LeadGroup]]:
    """Give each ECG of a report as its blocks, which show other seconds or leads than each other.

    Args:
        pages: Each page's stretches, from the top down.
        fs: The rate, in Hz.
        text: The report's words.
    """
    names = {stretch.lead for page in pages for stretch in page} - {""}
    if len(names) < 2:
        return [[_one_lead(pages, fs, text, names)]]
    if n_unnamed := sum(not stretch.lead for page in pages for stretch in page):
        warn(f"{n_unnamed} of its traces are left out, as nothing says which leads they are")

    # Each has series of blocks that continue one another.
    recordings: list[list[list[LeadGroup]]] = []
    for blocks in filter(None, (_blocks(page, fs) for page in pages)):
        main = max(blocks, key=lambda block: block.heights.size)
        current = recordings[-1] if recordings else []
        seen = [lead for series in current for lead in series[0].leads]
        if not current or not (_adds_leads(main, seen) or _continued(current, main)):
            recordings.append(current := [])
        for block in blocks:
            if series := _continued(current, block):
                series.append(block)
            else:
                current.append([block])
    found = [_side_by_side([*map(_end_to_end, recording)]) for recording in recordings]
    found = [r for r in found if max(len(b.heights) for b in r) > _SHORTEST_S * fs] or found
    # A page of medians with one rhythm strip may come before the ECG itself.
    return sorted(found, key=lambda blocks: -len(max(blocks, key=lambda b: b.worth).leads))


def _one_lead(pages: list[list[Stretch]], fs: float, text: str, labels: set[str]) -> LeadGroup:
    rows = [[LeadGroup([s.lead], s.heights[:, None], fs, s.start) for s in page] for page in pages]
    blocks = [block for page in rows for block in page]
    named = labels or set(_ONE_LEAD.findall(text))
    all_labelled = all(block.leads[0] for block in blocks)
    several = len(set(_OTHER_LEADS.findall(text))) >= 3 or _mostly_simultaneous(rows)
    unlike = _are_unlike(rows)
    if not all_labelled and (several or (unlike and (labels or len(named) != 1))):
        raise EcgnetError(
            "it shows several leads, but neither labels nor the limb leads' equations say which; "
            "export the ECG as DICOM, XML or CSV"
        )
    if unlike:
        warn("it names one lead, but its rows differ in shape, so they may not be one recording")
    lead = named.pop() if len(named) == 1 else "I"  # from hand to hand
    return LeadGroup([lead], _end_to_end(blocks).heights, fs)


def _mostly_simultaneous(pages: list[list[LeadGroup]]) -> bool:
    pairs = [pair for page in pages for pair in pairwise(page)][:20]
    return 2 * sum(_are_simultaneous(*pair) for pair in pairs) > len(pairs)


def _are_simultaneous(one: LeadGroup, other: LeadGroup) -> bool:
    """In a very steady rhythm the rows of one lead may beat together too, but they are alike."""
    if abs(one.start - other.start) > one.fs / 25 or not beat_together(one.beats, other.beats):
        return False
    return not is_steady(one.beats) or unlikeness(one.beats, other.beats) > _NOT_THE_SAME


def _are_unlike(pages: list[list[LeadGroup]]) -> bool:
    """Whether the shape changes from row to row or from page to page. One odd row is no sign."""
    blocks = [block for page in pages for block in page]
    turns = [(before[-1], after[0]) for before, after in pairwise(pages)]
    for pairs in ([*pairwise(blocks)][:20], turns[:20]):
        n_changes = sum(unlikeness(one.beats, other.beats) > _UNLIKE for one, other in pairs)
        if n_changes and 2 * n_changes >= len(pairs):
            return True
    return False


def _blocks(page: list[Stretch], fs: float) -> list[LeadGroup]:
    """Gather the stretches that lie one above the other. Columns show other seconds."""
    stacks: list[list[Stretch]] = []
    for stretch in (stretch for stretch in page if stretch.lead):
        stack = next((s for s in reversed(stacks) if _share_a_span(s[0], stretch)), None)
        if stack is None or stretch.lead in (other.lead for other in stack):
            stacks.append(stack := [])
        stack.append(stretch)
    starts = [stack[0].start for stack in stacks]
    runs_on = all(s.lead for s in page) and max(starts, default=0) - min(starts, default=0) < fs
    return [block for stack in stacks for block in _split_by_time(stack, fs, runs_on)]


def _share_a_span(one: Stretch, other: Stretch) -> bool:
    return len(aligned([one, other])) > 0.75 * max(len(one.heights), len(other.heights))


def _split_by_time(stack: list[Stretch], fs: float, runs_on: bool) -> list[LeadGroup]:
    """A cardiograph may record three or six leads at a time, and print all one above the other."""

    def block(stretches: list[Stretch]) -> LeadGroup:
        start = max(stretch.start for stretch in stretches)
        return LeadGroup([s.lead for s in stretches], aligned(stretches), fs, start, runs_on)

    sets = [stack[:3]]
    for first in range(3, len(stack), 3):
        three = stack[first : first + 3]
        both = aligned(sets[-1][-3:] + three)
        if beat_apart(find_beats(both[:, :3], fs), find_beats(both[:, 3:], fs)):
            sets.append([])
        sets[-1] += three
    return [*map(block, sets)]


def _adds_leads(block: LeadGroup, leads: list[str]) -> bool:
    return 2 * len(set(block.leads) - set(leads)) > len(block.leads)


def _continued(recording: list[list[LeadGroup]], block: LeadGroup) -> list[LeadGroup] | None:
    """Give the series that `block` continues: the same leads, with beats of the same shape."""
    for series in recording:
        last = series[-1]
        if last.leads == block.leads and last.runs_on and block.runs_on:
            return series if unlikeness(last.beats, block.beats) <= _UNLIKE else None
    return None


def _end_to_end(series: list[LeadGroup]) -> LeadGroup:
    first = series[0]
    heights = run_on([(block.start, block.heights) for block in series], first.fs)
    return LeadGroup(first.leads, heights, first.fs, runs_on=first.runs_on)


def _side_by_side(blocks: list[LeadGroup]) -> list[LeadGroup]:
    """Join blocks of other leads, as from another page, that beat together."""
    joined: list[LeadGroup] = []
    for block in blocks:
        partner = next((n for n, other in enumerate(joined) if _same_seconds(other, block)), None)
        if partner is None:
            joined.append(block)
            continue
        other = joined[partner]
        new = [n for n, lead in enumerate(block.leads) if lead not in other.leads]
        length = min(len(block.heights), len(other.heights))
        heights = np.hstack([other.heights[:length], block.heights[:length, new]])
        joined[partner] = LeadGroup(other.leads + [block.leads[n] for n in new], heights, other.fs)
    return joined


def _same_seconds(one: LeadGroup, other: LeadGroup) -> bool:
    shorter, longer = sorted((len(one.heights), len(other.heights)))
    may_be = one.runs_on and other.runs_on and shorter > 0.9 * longer
    return may_be and _adds_leads(other, one.leads) and beat_together(one.beats, other.beats)
