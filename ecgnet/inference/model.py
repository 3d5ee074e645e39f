"""One model at work, whichever backend runs it."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Protocol, Self

from ecgnet.errors import EcgnetError
from ecgnet.features import Features, Patterns
from ecgnet.features.leads import checked_patterns, select_for
from ecgnet.features.patterns import SAME_DEVICE
from ecgnet.inference.onnx_backend import OnnxBackend
from ecgnet.inference.refitted import corrected
from ecgnet.io import Recording
from ecgnet.models.model_file import PRETRAINED, ModelFile, is_torch_file, opening, read_model
from ecgnet.scoring.adaptation import Adaptation
from ecgnet.scoring.embeddings import Embeddings
from ecgnet.scoring.scorer import CosineScorer, Scorer
from ecgnet.scoring.thresholds import Calibration
from ecgnet.targets import build, check_trusted


class Backend(Protocol):
    """What runs a model. Its `dim` is None if it describes recordings by waveforms."""

    needs_millivolts: bool
    dim: int | None

    @property
    def scorer(self) -> Scorer: ...

    def embed(self, recordings: Sequence[Patterns]) -> Embeddings: ...


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Any model that enrols new people.

    Attributes:
        content: its file as a gallery keeps it, with nothing about the people that it learnt from.
        adaptation: what `ecgnet calibrate` has learnt, which `scorer` and `calibration` follow.
    """

    name: str
    content: bytes
    leads: list[str]
    features: Features
    backend: Backend
    scorer: Scorer
    calibration: Calibration
    adaptation: Adaptation | None = None

    @staticmethod
    def load(source: str | os.PathLike[str], trust: Collection[str] = ()) -> "Model":
        """From a shipped model's name, a checkpoint or a run's folder."""
        if shipped := PRETRAINED.get(str(source)):
            return _shipped(shipped, str(source))
        return _loaded(source, Path(source).name, trust)

    @classmethod
    def from_bytes(cls, content: bytes, name: str, trust: Collection[str] = ()) -> Self:
        """From a gallery's copy. It runs no code but ecgnet's and what the user has trusted."""
        file = ModelFile.from_bytes(content, name)
        with opening(name):
            leads, thresholds = file.fields["leads"], file.fields.get("calibration")
            if file.graph:
                check_trusted(settings := file.fields["config"]["features"], trust)
                backend, features = OnnxBackend(file, name), build(settings)
        if not file.graph:
            backend, features = _torch_backend(name).opened(content, name, trust)
        if not thresholds:
            raise EcgnetError(f"{name} lacks its thresholds; train it again.")
        calibration = corrected(Calibration(**thresholds))
        return cls(name, content, leads, features, backend, backend.scorer, calibration)

    def equals(self, other: "Model") -> bool:
        """Whether the weights and settings are the same."""
        mine, theirs = (ModelFile.from_bytes(one.content, one.name) for one in (self, other))
        return mine.same_model(theirs)

    def adapted(self, adaptation: Adaptation) -> Self:
        scorer = self.scorer
        if adaptation.cohort and isinstance(scorer, CosineScorer):
            scorer = scorer.fixed(adaptation.cohort, adaptation.projection)
        calibration = adaptation.calibration
        return replace(self, scorer=scorer, calibration=calibration, adaptation=adaptation)

    def select(self, recording: Recording) -> Recording:
        """The leads that it reads. Raises `EcgnetError` if it cannot take the recording."""
        return select_for(recording, self.leads, self.backend.needs_millivolts, self.name)

    def patterns(self, recording: Recording, same_device: bool = False) -> Patterns:
        """Of the leads that `select` gave. Raises `Refused` for what is no ECG."""
        patterns = checked_patterns(self.features, recording)
        return replace(patterns, unit=patterns.unit or SAME_DEVICE) if same_device else patterns

    def embed(self, recordings: Sequence[Patterns]) -> Embeddings:
        return self.backend.embed(recordings)


def _loaded(source: str | os.PathLike[str], name: str, trust: Collection[str]) -> Model:
    content, given = read_model(source), str(source)
    file = None if is_torch_file(content) else ModelFile.from_bytes(content, given)
    if not (file and file.graph):
        file = ModelFile.from_bytes(_torch_backend(given).converted(content, given, trust), given)
    return Model.from_bytes(file.bare().to_bytes(), name, trust)


@cache
def _shipped(path: Path, name: str) -> Model:
    return _loaded(path, name, trust=())


def _torch_backend(name: str) -> ModuleType:
    if not find_spec("torch"):
        raise EcgnetError(
            f"{name} has no ONNX graph, so it needs torch; install all of ecgnet by "
            "`pip install .`, or give a file that `ecgnet export` wrote."
        )
    from ecgnet.inference import torch_backend

    return torch_backend
