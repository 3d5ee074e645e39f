"""Process clips into patterns, on all cores and only once."""

import inspect
import logging
import os
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import joblib
import platformdirs
import xxhash

from ecgnet.data.copies import marks_of
from ecgnet.data.corpus import Corpus, Entry
from ecgnet.data.examples import Clip, Example
from ecgnet.data.shards import Record, read_shards, write_shard
from ecgnet.errors import EcgnetError, Refused
from ecgnet.features import Features, Patterns
from ecgnet.io import Recording
from ecgnet.progress import track

log = logging.getLogger(__name__)

MAX_RECORDINGS_PER_SHARD = 256
WORKER_START_S = 3  # less work than this is done sooner without other processes

Job = dict[Entry, dict[str, Clip]]  # each recording's clips by their keys
Outcome = tuple[Path, dict[Entry, str]]  # the shard written, and why a recording is not in it


def cache_folder() -> Path:
    return Path(os.environ.get("ECGNET_CACHE") or platformdirs.user_cache_path("ecgnet") / "beats")


@cache
def _code_version(*classes: type) -> str:
    """A digest of the code that shapes patterns, a user's own corpus and features included."""
    package = Path(__file__).parents[1]
    parts = ("io", "signal", "features", "data")
    digest = xxhash.xxh3_128()
    for path in sorted(path for part in parts for path in (package / part).rglob("*.py")):
        digest.update(path.read_bytes())
    for kind in (base for own in classes for base in own.__mro__[:-1]):
        try:
            source = inspect.getsource(sys.modules[kind.__module__])
        except (OSError, TypeError):  # typed into a notebook: trust it in this process only
            source = f"{os.getpid()} {id(kind)}"
        digest.update(f"{kind.__qualname__} {source}".encode())
    return digest.hexdigest()


def _exit_with(parent: int) -> None:
    """End a worker when its parent is killed, instead of leaving it to idle."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@dataclass
class Cache:
    """Patterns on disk, keyed by a recording's content, the settings and the code."""

    corpus: Corpus
    features: Features
    leads: Sequence[str] | None = None

    def __post_init__(self) -> None:
        version = _code_version(type(self.corpus), type(self.features))
        settings = f"{version} {self.features!r} {list(self.leads or ())}"
        self.folder = cache_folder() / xxhash.xxh3_64_hexdigest(settings.encode())

    def load(self, clips: Sequence[Clip]) -> list[Example]:
        """An example for each clip. One that cannot be read or used holds the reason."""
        contents, unreadable = {}, {}
        for entry in dict.fromkeys(clip.entry for clip in clips):
            try:
                contents[entry] = self.corpus.fingerprint(entry)
            except EcgnetError as error:
                unreadable[entry] = str(error)
        keys = {
            c: f"{contents[c.entry]} {c.start_s} {c.stop_s}" for c in clips if c.entry in contents
        }
        records = read_shards(self.folder.glob("*.shard"), keys.values())

        missing: Job = defaultdict(dict)
        for clip, key in keys.items():
            if key not in records:
                missing[clip.entry][key] = clip
        for shard, failures in self._fill(missing):
            records |= read_shards([shard], keys.values())
            unreadable |= failures
        return [
            Example(clip, refusal=unreadable[clip.entry], content=clip.name)
            if clip.entry in unreadable
            else _example(clip, keys[clip], records[keys[clip]])
            for clip in clips
        ]

    def recording(self, clip: Clip) -> Recording:
        """The clip's samples in the chosen leads, which the cache does not keep."""
        return self._chosen(self.corpus.read(clip.entry)).cut(clip.start_s, clip.stop_s)

    def _chosen(self, recording: Recording) -> Recording:
        return recording.select(self.leads) if self.leads else recording

    def _fill(self, missing: Job) -> Iterator[Outcome]:
        if not missing:
            return
        log.info("Finding the beats of %d recordings", len(missing))
        items = list(missing.items())
        size = min(MAX_RECORDINGS_PER_SHARD, 1 + len(items) // 16)
        first, *jobs = (dict(items[i : i + size]) for i in range(0, len(items), size))
        started = time.process_time()
        yield self._process(first)
        worth_it = (time.process_time() - started) * len(jobs) > 2 * WORKER_START_S
        options = {"n_jobs": -1, "initializer": _exit_with, "initargs": (os.getpid(),)}
        workers = joblib.Parallel(return_as="generator", **(options if worth_it else {"n_jobs": 1}))
        yield from track(workers(map(joblib.delayed(self._process), jobs)), "Beats", len(jobs))

    def _process(self, job: Job) -> Outcome:
        records: dict[str, Record] = {}
        failures: dict[Entry, str] = {}  # not stored: they name files, and may pass
        for entry, clips in job.items():
            try:
                recording = self._chosen(self.corpus.read(entry))
                for key, clip in clips.items():
                    records[key] = self._record(recording.cut(clip.start_s, clip.stop_s))
            except EcgnetError as error:
                failures[entry] = str(error)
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
        arrays = [marks, patterns.values, patterns.spans, patterns.weights, patterns.rr]
        leads = self.features.leads_from(recording.leads)
        return {"leads": leads, "heart_rate": beats.heart_rate}, arrays


def _example(clip: Clip, key: str, record: Record) -> Example:
    facts, (marks, *arrays) = record
    if not arrays:
        return Example(clip, refusal=facts["refusal"], marks=marks, content=key)
    leads, heart_rate = tuple(facts["leads"]), facts["heart_rate"]
    return Example(clip, Patterns(*arrays), None, leads, marks, key, heart_rate=heart_rate)
