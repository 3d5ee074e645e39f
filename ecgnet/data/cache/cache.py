"""Process clips into patterns, on all cores and only once."""

import logging
import math
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby
from pathlib import Path

import numpy as np
from rich.filesize import decimal

from ecgnet.data.cache.keys import folder_for, is_own
from ecgnet.data.cache.shards import Record, find_records, write_shard
from ecgnet.data.cache.stored import StoredExamples
from ecgnet.data.corpus import Corpus, Entry
from ecgnet.data.examples import Clip, Example
from ecgnet.errors import BrokenContract, EcgnetError, Refused
from ecgnet.features import Features
from ecgnet.io import Recording
from ecgnet.progress import track
from ecgnet.signal.copies import marks_of
from ecgnet.signal.rhythm import rhythm_of
from ecgnet.workers import map_jobs

log = logging.getLogger(__name__)

MAX_RECORDINGS_PER_SHARD = 256
WORKER_START_S = 3

KeyedClips = list[tuple[str, Clip]]
Written = tuple[Path, dict[str, str]]  # a shard, and why a key is not in it


@dataclass
class Cache:
    """Patterns on disk, keyed by a recording's content, the settings and the code.

    Args:
        corpus: reads the recordings.
        features: makes their patterns.
        leads: those to keep, or None for all.
        change: is applied to each clip's samples before the features. Its settings key the cache.
    """

    corpus: Corpus
    features: Features
    leads: Sequence[str] | None = None
    change: Callable[[Recording], Recording] | None = None

    def __post_init__(self) -> None:
        corpus, features = self.corpus, self.features
        # A user's `read` and `fingerprint` may depend on these in ways of their own.
        place = None if is_own(corpus) else (str(corpus.root), str(corpus.leads))
        leads = list(self.leads or ())
        self.folder = folder_for(corpus, features, repr(features), self.change, leads, place)

    def load(self, clips: Sequence[Clip]) -> list[Example]:
        """An example for each clip. One that cannot be read or used holds the reason."""
        return list(self.stored(clips))

    def stored(self, clips: Sequence[Clip]) -> StoredExamples:
        """As `load`, but the examples stay in the cache until they are asked for."""
        shards = np.empty(len(clips), object)
        offsets = np.zeros(len(clips), np.int64)
        rows: dict[str, int] = {}
        firsts = np.arange(len(clips))  # of the clips with the same key
        fingerprint = lru_cache(maxsize=1)(self.corpus.fingerprint)  # pieces come in a row
        for row, clip in enumerate(clips):
            try:
                content = f"{fingerprint(clip.entry.listed)} {clip.start_s} {clip.stop_s}"
                firsts[row] = rows.setdefault(content + self._suffix(clip), row)
            except EcgnetError as error:
                shards[row] = str(error)

        missing = set(rows)

        def look_in(paths: Iterable[Path]) -> None:
            for key, shard, offset in find_records(paths, missing):
                row = rows.pop(key)
                shards[row], offsets[row] = shard, offset

        look_in(self.folder.glob("*.shard"))
        for path, failures in self._fill([(key, clips[row]) for key, row in rows.items()]):
            look_in([path])
            for key, reason in failures.items():
                shards[rows.pop(key)] = reason
        if rows:
            raise EcgnetError(f"The cache {self.folder} lost files while in use; run this again.")
        return StoredExamples(
            np.fromiter(clips, object), shards[firsts], offsets[firsts], self.corpus.same_device
        )

    def _suffix(self, clip: Clip) -> str:
        """A user's `read` may give different samples for two entries of one file."""
        return "" if is_own(self.corpus) else f" {clip.entry.listed!r}"

    def recording(self, clip: Clip) -> Recording:
        """The clip's samples as the features get them, which the cache does not keep."""
        return self._piece(self._read(clip.entry), clip)

    def _read(self, entry: Entry) -> Recording:
        recording = self.corpus.read(entry.listed)
        if not isinstance(recording, Recording):
            raise BrokenContract(
                f"{type(self.corpus).__name__}.read gives a {type(recording).__name__}; return "
                "ecgnet.Recording(samples, fs)."
            )
        return recording.select(self.leads) if self.leads else recording

    def _piece(self, recording: Recording, clip: Clip) -> Recording:
        piece = recording.cut(clip.start_s, clip.stop_s)
        return self.change(piece) if self.change else piece

    def _fill(self, missing: KeyedClips) -> Iterator[Written]:
        recordings = [list(own) for _, own in groupby(missing, lambda item: item[1].entry)]
        if not recordings:
            return
        size = min(MAX_RECORDINGS_PER_SHARD, 1 + len(recordings) // 16)
        starts = range(0, len(recordings), size)
        jobs = [[*chain(*recordings[start : start + size])] for start in starts]
        written = map_jobs(self._process, jobs, WORKER_START_S)
        path, failures = next(written)
        self._check_room(len(recordings), path.stat().st_size * len(missing) // len(jobs[0]))
        yield path, failures
        yield from track(written, "Beats", len(jobs) - 1)

    def _check_room(self, n_recordings: int, n_bytes: int) -> None:
        """`n_bytes` is judged from the first shard."""
        free = shutil.disk_usage(self.folder).free
        if n_bytes > free:
            raise EcgnetError(
                f"The cache needs about {decimal(n_bytes)} for {n_recordings:,} recordings, and "
                f"{self.folder.parent} has {decimal(free)} free; set ECGNET_CACHE to a folder on a "
                "larger disk, or choose fewer leads."
            )
        log.info(
            "Finding the beats of %d recordings, which take about %s of disk in the cache %s",
            *(n_recordings, decimal(n_bytes), self.folder.parent),
        )

    def _process(self, job: KeyedClips) -> Written:
        records: dict[str, Record] = {}
        failures: dict[str, str] = {}  # not stored: they name files, and may pass
        read = lru_cache(maxsize=1)(self._read)
        for key, clip in job:
            try:
                facts, arrays = self._record(self._piece(read(clip.entry), clip))
                records[key] = facts | {"content": key.removesuffix(self._suffix(clip))}, arrays
            except BrokenContract:
                raise
            except EcgnetError as error:
                failures[key] = str(error)
        try:
            return write_shard(self.folder, records), failures
        except OSError as error:
            raise EcgnetError(
                f"The cache {self.folder} cannot be written ({error.strerror}); free some space "
                "or set ECGNET_CACHE to another folder."
            ) from error

    def _record(self, recording: Recording) -> Record:
        marks = marks_of(recording.samples[:, 0], recording.fs)
        try:
            beats = self.features.beats(recording)
            patterns = self.features.patterns(beats)
        except Refused as refusal:
            return {"refusal": str(refusal)}, [marks]
        facts = {
            "leads": self.features.leads_from(recording.leads),
            "calibrated": bool(recording.calibrated),
            "heart_rate": beats.heart_rate if len(beats) else math.nan,
        }
        columns = [patterns.values, patterns.spans, patterns.weights, patterns.rr]
        return facts, [marks, rhythm_of(beats), *columns]
