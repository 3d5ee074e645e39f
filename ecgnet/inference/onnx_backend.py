"""Run a model's graph with ONNX Runtime."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError, first_line
from ecgnet.features import Patterns
from ecgnet.models.model_file import INPUTS, OUTSIDE_DATA, WEIGHTS, ModelFile
from ecgnet.scoring.embeddings import UNITS, Embeddings
from ecgnet.scoring.normalisation import Cohort
from ecgnet.scoring.scorer import CosineScorer

PATTERNS_PER_RUN = 256  # bounds the memory of a network that reads every pattern
SESSIONS_KEPT = 4


class OnnxBackend:
    """A `Backend` for a `file` that has a graph. The session starts at the first recording."""

    def __init__(self, file: ModelFile, name: str) -> None:
        assert file.graph
        if OUTSIDE_DATA in file.graph.onnx:
            raise EcgnetError(f"The graph of {name} refers to other files, so it is not opened.")
        self._graph, self._name = file.graph, name
        cohort = Cohort(*(file.arrays[f"{WEIGHTS}embedder.{key}"] for key in ("mean", "moment")))
        self.scorer = CosineScorer(cohort, self._graph.cohort_weight, self._graph.size_weight)
        self.needs_millivolts = self._graph.needs_millivolts
        self.dim: int | None = len(cohort.mean)

    def embed(self, recordings: Sequence[Patterns]) -> Embeddings:
        return Embeddings.join([*map(self._embed_one, recordings)])

    def _embed_one(self, patterns: Patterns) -> Embeddings:
        if self._graph.averages or len(patterns) <= PATTERNS_PER_RUN:
            return self._run(patterns)
        parts = np.array_split(np.arange(len(patterns)), len(patterns) // PATTERNS_PER_RUN + 1)
        return self.scorer.fuse(Embeddings.join([self._run(patterns[part]) for part in parts]))

    def _run(self, patterns: Patterns) -> Embeddings:
        arrays = (np.float32(array) for array in (patterns.values, patterns.rr, patterns.weights))
        inputs = dict(zip(INPUTS, arrays, strict=True))
        try:
            vectors, quality, size = self._session.run(None, inputs)
        except Exception as error:  # the runtime's errors share no base
            raise EcgnetError(f"The graph of {self._name} fails: {first_line(error)}.") from error
        return Embeddings(
            vectors=vectors[None],
            qualities=quality[None],
            sizes=size[None],
            units=np.array([UNITS.index(patterns.unit)], np.int8),
        )

    @cached_property
    def _session(self) -> Any:
        return _session_of(self._graph.onnx)


@lru_cache(maxsize=SESSIONS_KEPT)
def _session_of(graph: bytes) -> Any:
    """Galleries with the same model share one, since it is slow to start."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # one recording is too little work to share
    options.log_severity_level = 4
    options.add_session_config_entry("session.load_model_format", "ONNX")
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
