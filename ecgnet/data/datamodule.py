"""A corpus, a protocol and a feature set, put together."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np
import torch
import xxhash
from lightning import LightningDataModule
from torch import Tensor

from ecgnet.data.cache import Cache
from ecgnet.data.copies import check_disjoint, find_copies
from ecgnet.data.corpus import Corpus, Entry, Role
from ecgnet.data.examples import Clip, Example, Labelled
from ecgnet.data.protocols import Protocol
from ecgnet.data.seen import Seen
from ecgnet.errors import EcgnetError
from ecgnet.features import Features
from ecgnet.features.leads import leads_for
from ecgnet.io import Recording

log = logging.getLogger(__name__)

RECORDINGS_TO_TRY = 20  # for one that can be read


class PatternBatches:
    """(patterns, labels) in a new order every epoch, drawn from torch's global generator."""

    def __init__(self, values: Tensor, labels: Tensor, batch_size: int) -> None:
        self.values, self.labels, self.batch_size = values, labels, batch_size

    def __len__(self) -> int:
        return -(-len(self.labels) // self.batch_size)

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        for batch in torch.randperm(len(self.labels)).split(self.batch_size):
            yield self.values[batch], self.labels[batch]


class BeatDataModule(LightningDataModule):
    """After `setup`: `enrolment` and `probes` of the gallery's `people`.

    `training` and `validation` hold the people whom the corpus sets aside, and are processed
    only if a model asks for them. `copies` lists the probes that were left out for repeating an
    enrolment, each with that enrolment.
    """

    enrolment: list[Example]
    probes: list[Example]
    copies: dict[str, str]

    def __init__(
        self, corpus: Corpus, protocol: Protocol, features: Features, seed: int = 0
    ) -> None:
        super().__init__()
        self.corpus = corpus.lengthened(protocol.min_seconds)
        self.protocol, self.features, self.seed = protocol, features, seed
        self.cache = Cache(self.corpus, features, corpus.leads)

    def setup(self, stage: str | None = None) -> None:
        if not hasattr(self, "probes"):
            self._split()

    def with_seed(self, seed: int) -> Self:
        """A copy that is set up, with any random choice of the protocol made from `seed`."""
        self.setup()
        other = copy(self)
        other.seed = seed
        if self.protocol.random and seed != self.seed:
            other._split()
        return other

    def _split(self) -> None:
        rng = np.random.default_rng(self.seed)
        self.features.leads_from(self.leads)  # refuse a pairing that cannot work before any work
        sides = [self.protocol.split(entries, self.corpus, rng) for entries in self.gallery_entries]
        enrol = [clip for clips, _ in sides for clip in clips]
        probe = [clip for enrolled, clips in sides if enrolled for clip in clips]
        self.n_unenrolled = sum(not enrolled for enrolled, _ in sides)
        if not (probe or self.protocol.optimistic):
            raise self._lacking()
        check_disjoint(enrol, probe)

        examples = self.cache.load(enrol + probe)
        enrolment, probes = examples[: len(enrol)], examples[len(enrol) :]
        _check_usable(enrolment, probes)
        self.copies, self.probes = {}, probes
        self._withhold(
            {probe: original.name for probe, original in find_copies(probes, enrolment).items()}
        )
        self.enrolment, self.probes = self.protocol.divide(enrolment, self.probes, rng)
        if not self.probes:
            raise self._lacking()

    def withhold_seen(self, seen: Seen) -> None:
        """Leave out the probes that a model has learnt from."""
        self._withhold(dict.fromkeys(filter(seen.holds, self.probes), "the model's training data"))

    def _withhold(self, originals: dict[Example, str]) -> None:
        self.copies = self.copies | {probe.name: name for probe, name in originals.items()}
        self.probes = [probe for probe in self.probes if probe not in originals]
        if originals and not self.probes:
            raise EcgnetError(
                "Every probe repeats what was enrolled or learnt, as {} repeats {}; probe other "
                "recordings, or train again under this protocol.".format(*self.copies.popitem())
            )

    @property
    def digest(self) -> str:
        """Of which samples of whom lie on which side: equal for splits that can be compared."""
        sides = [
            [(e.subject, e.content, e.part) for e in side] for side in (self.enrolment, self.probes)
        ]
        return xxhash.xxh3_64_hexdigest(ascii(sides).encode())

    def for_model_of(self, trained: Sequence[str]) -> Self:
        """On the leads that a model was trained on, unless the corpus's own were chosen."""
        given = self.features.leads_from(self.leads)
        if self.corpus.leads or given == tuple(trained) or len(self.leads) == len(trained) == 1:
            return self
        corpus = replace(self.corpus, leads=leads_for(self._first_recording, trained))
        return type(self)(corpus, self.protocol, self.features, self.seed)

    def _lacking(self) -> EcgnetError:
        return EcgnetError(
            f"{self.corpus.name} has nothing to probe under {self.protocol.name}, which needs "
            f"{self.protocol.needs}."
        )

    @property
    def people(self) -> list[str]:
        return sorted({example.subject for example in self.enrolment})

    @cached_property
    def entries(self) -> dict[Role, list[list[Entry]]]:
        """For each role, each person's recordings."""
        people: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.corpus.entries():
            people[entry.subject].append(entry)
        roles: dict[Role, list[list[Entry]]] = {"train": [], "validation": [], "test": []}
        for person, entries in sorted(people.items()):
            if len({entry.role for entry in entries}) > 1:
                raise EcgnetError(f"{person} has recordings in two roles; give each person one.")
            roles[entries[0].role].append(entries)
        return roles

    @property
    def gallery_entries(self) -> list[list[Entry]]:
        """The test people. Where people come in folds, those with two recordings or more."""
        needed = 2 if self.corpus.in_folds else 1
        return [entries for entries in self.entries["test"] if len(entries) >= needed]

    @property
    def leads(self) -> tuple[str, ...]:
        """The chosen leads, as the first recording that has them names them."""
        return self._first_recording.leads

    @cached_property
    def _first_recording(self) -> Recording:
        errors = []
        for entry in [e for entries in self.entries["test"] for e in entries][:RECORDINGS_TO_TRY]:
            try:
                return self.cache.recording(Clip(entry, 0, 1))
            except EcgnetError as error:
                errors.append(error)
        raise errors[0] if errors else self._lacking()

    @cached_property
    def training(self) -> list[Example]:
        leads = self.corpus.train_leads or self.corpus.leads
        return self._set_aside(self.entries["train"], Cache(self.corpus, self.features, leads))

    @cached_property
    def validation(self) -> list[Example]:
        returning = [entries for entries in self.entries["validation"] if len(entries) > 1]
        return self._set_aside(returning, self.cache)

    def _set_aside(self, people: list[list[Entry]], cache: Cache) -> list[Example]:
        examples = cache.load([Clip(entry) for entries in people for entry in entries])
        copies = find_copies(examples, self.enrolment + self.probes)
        if copies:
            log.warning("Not learning from %d copies of test recordings", len(copies))
        return [e for e in examples if e.patterns is not None and e not in copies]

    def whole_recordings(self, features: Features | None = None) -> list[Example]:
        """Every recording of the gallery's people, person by person; of copies, the first."""
        cache = Cache(self.corpus, features or self.features, self.corpus.leads)
        examples = cache.load(
            [Clip(entry) for entries in self.gallery_entries for entry in entries]
        )
        originals: list[Example] = []
        for _, own in groupby(examples, key=lambda example: example.subject):
            kept: list[Example] = []
            for example in own:
                if not find_copies([example], kept):
                    kept.append(example)
            originals += kept
        return originals

    def enrolling(self, people: Collection[str]) -> Self:
        """The same split, with only these people enrolled."""
        subset = copy(self)
        subset.enrolment = [example for example in self.enrolment if example.subject in people]
        return subset

    def train_dataloader(self, batch_size: int = 256) -> PatternBatches:
        """The enrolment's patterns and labels, for any Lightning classifier."""
        patterns, labels = Labelled.of(self.enrolment).joined()
        return PatternBatches(torch.tensor(patterns.values), torch.tensor(labels), batch_size)


def _check_usable(enrolment: Sequence[Example], probes: Sequence[Example]) -> None:
    usable = {example.subject for example in enrolment if example.patterns is not None}
    if len(usable) < 2:
        refused = next((f" ({e.name}: {e.refusal})" for e in enrolment if e.refusal), "")
        raise EcgnetError(
            f"Recognition needs two people with a usable enrolment, and this data has "
            f"{len(usable)}{refused}; add recordings, or check them with `ecgnet inspect`."
        )
    # Single leads are compared whatever their labels; several must be the same ones.
    kinds = {e.leads if len(e.leads) > 1 else (): e for e in (*enrolment, *probes) if e.leads}
    if len(kinds) > 1:
        a, b, *_ = kinds.values()
        raise EcgnetError(
            f"{a.name} has the leads {', '.join(a.leads)} and {b.name} has {', '.join(b.leads)}; "
            "set data.leads to those that all recordings share."
        )
