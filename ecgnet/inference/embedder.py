"""The one way from a recording to its embeddings."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import xxhash

from ecgnet.errors import EcgnetError, Refused
from ecgnet.features import Patterns
from ecgnet.inference.embedded import Embedded, log_notes, stacked
from ecgnet.inference.items import Item, given_items
from ecgnet.inference.model import Model
from ecgnet.inference.onnx_backend import OnnxBackend
from ecgnet.inference.views import Settings, Views, views_of
from ecgnet.io import FileOrRecording, Recording
from ecgnet.models.model_file import PRETRAINED, SHIPPED
from ecgnet.scoring.embeddings import unit
from ecgnet.signal.copies import marks_of
from ecgnet.workers import map_jobs

BATCH = 32  # recordings that pass through a model at once
BATCH_PATTERNS = 4096  # which long recordings reach sooner
WORKER_START_S, TORCH_START_S = 1, 4  # of CPU time


class Embedder:
    """Checks recordings for faults, mends them, chooses the models that suit them, and embeds them.

    Args:
        model: a shipped model's name, a checkpoint or a run's folder. By default it holds every
            shipped model.
        trust: the names of classes of your own that the model may run.
        same_device: all recordings without a unit come from one device at one gain, so that the
            size of their beats can be compared.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None = None,
        trust: Collection[str] = (),
        same_device: bool = False,
    ) -> None:
        trust = [trust] if isinstance(trust, str) else trust
        models = [Model.load(source, trust) for source in ([model] if model else PRETRAINED)]
        self._hold(models, Settings(bool(model), same_device), trust)

    @classmethod
    def of(cls, models: Iterable[Model], settings: Settings, trust: Collection[str] = ()) -> Self:
        """With `models` that are open already, the `settings` of a gallery, and its `trust`."""
        embedder = cls.__new__(cls)
        embedder._hold(models, settings, trust)
        return embedder

    def _hold(self, models: Iterable[Model], settings: Settings, trust: Collection[str]) -> None:
        self.models = {m.name: m for m in sorted(models, key=lambda model: -len(model.leads))}
        self.settings = settings
        self.trust = trust

    def only(self, names: Iterable[str]) -> Self:
        """With the models of these `names` alone."""
        return self.of([self.models[name] for name in names], self.settings, self.trust)

    def embed(
        self, sources: FileOrRecording | Iterable[FileOrRecording], **options: Any
    ) -> np.ndarray:
        """The embeddings of recordings: (recording, dim) float32, each of unit length.

        They all come from the richest model that suits every recording. Faults are logged as
        warnings, and a recording that holds no ECG raises `Refused`.

        Args:
            sources: paths or `Recording`s.
            options: the keywords of `ecgnet.read`, such as `fs` and `unit`.
        """
        return self.vectors(self.embed_alike(sources, **options))

    def embed_alike(
        self, sources: FileOrRecording | Iterable[FileOrRecording], **options: Any
    ) -> list[Embedded]:
        """As `embed` with the same `sources` and `options`, but with the model and the warnings."""
        one = isinstance(sources, str | os.PathLike | Recording | np.ndarray)
        items = given_items([sources] if one else [*sources], options)  # type: ignore[list-item, misc]
        found = raised(self.embed_items(items, richest_only=True))
        log_notes(found)
        while len(used := {recording.models[0] for recording in found}) > 1:
            names = [*self.models]
            poorer = names[max(map(names.index, used)) :]
            rows = [row for row, recording in enumerate(found) if recording.models[0] != poorer[0]]
            again = self.only(poorer).embed_items([items[row] for row in rows], richest_only=True)
            for row, recording in zip(rows, raised(again), strict=True):
                found[row] = replace(found[row], embeddings=recording.embeddings)
        return found

    def vectors(self, recordings: Sequence[Embedded]) -> np.ndarray:
        """The vectors (recording, dim) of `recordings` that `embed_alike` gave."""
        model = self.models[recordings[0].models[0] if recordings else next(iter(self.models))]
        if (dim := model.backend.dim) is None:
            raise EcgnetError(
                f"{model.name} gives no embeddings; give a run of model=siamese, {SHIPPED}."
            )
        if not recordings:
            return np.empty((0, dim), np.float32)
        return unit(stacked(recordings, model.name).vectors[:, 0, :dim])

    def views(self, recording: Recording, richest_only: bool = False) -> Views:
        """What each model may see of a `recording`, or the richest alone with `richest_only`."""
        return views_of(recording, self.models.values(), self.settings, richest_only)

    def embed_items(
        self, items: Sequence[Item], richest_only: bool = False
    ) -> list[Embedded | EcgnetError]:
        """Each of the `items` by every model that can take it, or with `richest_only` by one.

        An item that fails gives its error. Many are shared among the cores.
        """
        if len(items) <= BATCH:
            return self._embed_batch(items, richest_only)
        from ecgnet.progress import track

        return [*track(self.stream(items, richest_only), "Reading", len(items))]

    def stream(
        self, items: Sequence[Item], richest_only: bool = False
    ) -> Iterator[Embedded | EcgnetError]:
        """As `embed_items` of the same `items` and `richest_only`, but as the results come."""
        batches = [items[start : start + BATCH] for start in range(0, len(items), BATCH)]
        files = {name: model.content for name, model in self.models.items()}
        prepare = partial(_worker, files, self.settings, tuple(self.trust), richest_only)
        work = partial(self._embed_batch, richest_only=richest_only)
        results = map_jobs(work, batches, self._worker_start_s, prepare)
        for batch, found in zip(batches, results, strict=True):
            for item, one in zip(batch, found, strict=True):
                if isinstance(one, Embedded):
                    yield one if one.item is item else replace(one, item=item)
                else:  # a reader that the user has registered is known in this process alone
                    yield one if isinstance(one, Refused) else work([item])[0]

    @property
    def _worker_start_s(self) -> float:
        if any(name.startswith("__main__.") for name in self.trust):
            return math.inf  # another process cannot import a script's or a notebook's class
        light = all(isinstance(model.backend, OnnxBackend) for model in self.models.values())
        return WORKER_START_S if light else TORCH_START_S

    def _embed_batch(
        self, items: Sequence[Item], richest_only: bool
    ) -> list[Embedded | EcgnetError]:
        found: list[Embedded | EcgnetError] = []
        waiting: list[tuple[Embedded, dict[str, Patterns]]] = []
        for item in items:
            try:
                waiting.append(self._viewed(item, richest_only))
                found.append(waiting[-1][0])
            except EcgnetError as error:
                found.append(type(error)(str(error)))  # its traceback would keep the recording
            if sum(len(view) for _, views in waiting for view in views.values()) > BATCH_PATTERNS:
                self._fill_in(waiting)
                waiting = []
        self._fill_in(waiting)
        return [*map(_finite, found)]

    def _viewed(self, item: Item, richest_only: bool) -> tuple[Embedded, dict[str, Patterns]]:
        recording = item.read()
        with item.blamed():
            views = self.views(recording, richest_only)
        embedded = Embedded(
            item=item,
            digest=digest_of(recording),
            marks=marks_of(recording.samples[:, 0], recording.fs),
            embeddings={},
            seconds=recording.seconds,
            faults=views.faults,
            flaws=recording.warnings,
            notes=views.warnings,
        )
        return embedded, views.patterns

    def _fill_in(self, waiting: Sequence[tuple[Embedded, dict[str, Patterns]]]) -> None:
        for name, model in self.models.items():
            if seen := [(one, views[name]) for one, views in waiting if name in views]:
                embeddings = model.embed([patterns for _, patterns in seen])
                for row, (one, _) in enumerate(seen):
                    one.embeddings[name] = embeddings[row : row + 1]


def digest_of(recording: Recording) -> bytes:
    return xxhash.xxh3_128_digest(np.ascontiguousarray(recording.samples).data)


def raised(found: Sequence[Embedded | EcgnetError]) -> list[Embedded]:
    """Raises the first error, if there is one."""
    for one in found:
        if isinstance(one, EcgnetError):
            raise one
    return [one for one in found if isinstance(one, Embedded)]


def _finite(one: Embedded | EcgnetError) -> Embedded | EcgnetError:
    if isinstance(one, EcgnetError) or all(found.finite for found in one.embeddings.values()):
        return one
    where = f"{one.item.file}: " if one.item.file else ""
    return Refused(
        f"{where}The model gives NaN for the recording. Check its unit, or record again."
    )


def _worker(
    files: Mapping[str, bytes], settings: Settings, trust: Collection[str], richest_only: bool
) -> Callable[[Sequence[Item]], list[Embedded | EcgnetError]]:
    models = [Model.from_bytes(content, name, trust) for name, content in files.items()]
    return partial(Embedder.of(models, settings, trust)._embed_batch, richest_only=richest_only)
