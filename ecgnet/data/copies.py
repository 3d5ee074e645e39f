"""Keep the two sides of a split apart: no shared sample, and no copy under another name."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import xxhash
from scipy.ndimage import maximum_filter1d

from ecgnet.data.examples import Clip, Example
from ecgnet.errors import EcgnetError

MARK_SECONDS = 2.5


def marks_of(samples: np.ndarray, fs: float) -> np.ndarray:
    """Hashes of where one raw lead rises and falls, from each steepest rise within a second.

    Noise makes these unique to a recording, and a copy keeps them when it is renamed, trimmed,
    given another gain or saved in another format. A resampled or filtered copy does not.
    """
    steps, length = np.nan_to_num(np.diff(samples, prepend=samples[0])), round(MARK_SECONDS * fs)
    steepest = (steps > 0) & (steps == maximum_filter1d(steps, max(1, round(fs))))
    rising, starts = (steps > 0).tobytes(), np.flatnonzero(steepest[:-length]).tolist()
    marks = [xxhash.xxh3_64_intdigest(rising[start : start + length]) for start in starts]
    return np.unique(np.array(marks, np.uint64).view(np.int64))


def repeats(shared: int, n_marks: int) -> bool:
    """Whether so many shared marks, of those that the shorter side has, are more than chance."""
    return shared >= max(1, min(n_marks, 3), n_marks / 4)


def find_copies(examples: Sequence[Example], others: Sequence[Example]) -> dict[Example, Example]:
    """Map each example that repeats a good part of one of the `others` to that one."""
    owners = defaultdict(list)
    for other in {other.clip: other for other in others}.values():
        for mark in other.marks.tolist():
            owners[mark].append(other)
    copies = {}
    for example in examples:
        shared = Counter(other for mark in example.marks.tolist() for other in owners.get(mark, ()))
        for other, count in shared.most_common(1):
            if repeats(count, min(len(example.marks), len(other.marks))):
                copies[example] = other
    return copies


def check_disjoint(enrolment: Sequence[Clip], probes: Sequence[Clip]) -> None:
    """Refuse a split whose sides share a stretch of one recording."""
    enrolled = defaultdict(list)
    for clip in enrolment:
        enrolled[clip.entry].append(clip)
    for probe in probes:
        for clip in enrolled[probe.entry]:
            if max(clip.start_s, probe.start_s) < min(c.stop_s or np.inf for c in (clip, probe)):
                raise EcgnetError(
                    f"The protocol both enrols {clip.name} and probes {probe.name}, which "
                    "overlap; make it keep them apart."
                )
