"""A trained model's embeddings as features. It lives here, since it needs a model."""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
import xxhash

from ecgnet.errors import EcgnetError, check_count
from ecgnet.features import Features, Patterns
from ecgnet.features.leads import leads_for
from ecgnet.io import Recording
from ecgnet.models.checkpoint import Checkpoint
from ecgnet.models.embedding_model import EmbeddingModel, embedding_model_of
from ecgnet.models.model_file import PRETRAINED
from ecgnet.signal import Beats, FrontEnd


@dataclass(frozen=True, kw_only=True, repr=False)
class PretrainedEmbeddings(Features):
    """(group of beats, dim) embeddings of unit length, by a trained model and its own front end.

    Args:
        model: a shipped model's name, or a siamese run's folder or checkpoint.
        n_beats: the successive beats, or segments, that give one pattern; a remainder is left out.
    """

    model: str = "lead1"
    n_beats: int = 3

    def __post_init__(self) -> None:
        check_count("features.n_beats", self.n_beats)
        if self.front_end != FrontEnd():
            raise EcgnetError("features=pretrained has its model's own front end; leave that out.")

    def trusting(self, names: Collection[str]) -> Self:
        """The same features, whose model may name these classes of your own.

        It is no setting, since a stored config must never grant trust.
        """
        other = copy(self)
        vars(other)["_trust"] = tuple(names)
        return other

    def with_content(self, content: bytes) -> Self:
        """The same features by the file that a checkpoint has kept."""
        other = copy(self)
        vars(other)["content"] = content
        return other

    @cached_property
    def content(self) -> bytes:
        """The model's file, which involves no pickle."""
        if self.model in PRETRAINED:
            return PRETRAINED[self.model].read_bytes()
        return self.checkpoint.to_file().to_bytes()

    @cached_property
    def checkpoint(self) -> Checkpoint:
        trust = vars(self).get("_trust", ())
        if "content" in vars(self):
            return Checkpoint.from_bytes(self.content, str(self.model), trust)
        return Checkpoint.load(str(self.model), trust)

    @cached_property
    def _embedder(self) -> EmbeddingModel:
        with torch.random.fork_rng([]):  # whether the cache is warm must not change a run's draws
            return embedding_model_of(self.checkpoint, f"features.model={self.model}")

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("checkpoint", "_embedder")}

    def __repr__(self) -> str:
        """It keys the cache, so it tells the weights apart."""
        return f"PretrainedEmbeddings({xxhash.xxh3_64_hexdigest(self.content)}, {self.n_beats})"

    def leads_from(self, available: Sequence[str]) -> tuple[str, ...]:
        blank = Recording(np.zeros((1, len(available)), np.float32), 1, tuple(available))
        try:
            return leads_for(blank, self._embedder.leads)
        except EcgnetError:
            raise EcgnetError(
                f"{self.model} reads the leads {', '.join(self._embedder.leads)}, and this data "
                f"has {', '.join(available)}; use features.model=lead1."
            ) from None

    def beats(self, recording: Recording) -> Beats:
        return self._embedder.features.beats(self._embedder.select(recording))

    @torch.no_grad()
    def extract(self, beats: Beats) -> Patterns:
        embedder = self._embedder
        windows = embedder.features.patterns(beats)
        size = min(self.n_beats, len(windows))
        if embedder.transforms.averaged:
            means = windows.averaged(size)
            return replace(means, values=embedder.embed_each(means).numpy())
        # It learnt from single patterns, which may not be aligned, so embeddings are averaged.
        means = replace(windows, values=embedder.embed_each(windows).numpy()).averaged(size)
        return replace(means, values=means.values / np.linalg.norm(means.values, axis=1)[:, None])
