"""The people who train and validate, less anyone who is tested under this name or another."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ecgnet.data.cache import Cache, StoredExamples
from ecgnet.data.corpus import Entry, Role
from ecgnet.data.examples import Clip
from ecgnet.data.seen import Seen
from ecgnet.data.train_on import Conform, Source, training_leads
from ecgnet.data.usable import commonest, lead_set, typical_recording
from ecgnet.errors import EcgnetError
from ecgnet.signal.copies import Fingerprint, find_copies

log = logging.getLogger(__name__)

Histories = list[list[Entry]]


@dataclass(frozen=True)
class Contribution:
    """What one corpus gives to training. Its `label` tells it from another of the same name."""

    source: Source
    label: str
    examples: StoredExamples

    @property
    def labelled(self) -> StoredExamples:
        """With names of people that no other corpus has."""
        entries = (clip.entry for clip in self.examples.clips)
        clips = (
            Clip(replace(e, subject=f"{self.label}/{e.subject}", source=e.listed)) for e in entries
        )
        return replace(self.examples, clips=np.fromiter(clips, object), same_device=False)


@dataclass
class SetAside:
    """Processes each group when it is first asked for, and counts in `left_out` what it drops.

    Args:
        cache: the tested corpus's.
        roles: its people.
        leads: those that the model is tested on.
        train_on: the corpora that train in place of its own training people.
        seed: of their splits.
    """

    cache: Cache
    roles: dict[Role, Histories]
    leads: tuple[str, ...]
    train_on: Sequence[Source]
    seed: int
    left_out: dict[str, int] = field(default_factory=dict)

    @property
    def trains(self) -> bool:
        """Whether anyone is set aside for training."""
        return bool(self.train_on or self.roles["train"])

    @cached_property
    def training(self) -> StoredExamples:
        if not self.train_on:
            return self.parts[0].examples
        return StoredExamples.join([part.labelled for part in self.parts])

    @cached_property
    def validation(self) -> StoredExamples:
        people = self.roles["validation"]
        people = [own for own in people if len(own) > 1] or people
        return self._usable("the validation people", self.cache, people, self._tested)

    @cached_property
    def spare(self) -> StoredExamples:
        """The test people who have too few recordings to stand in the gallery."""
        people = [own for own in self.roles["test"] if len(own) < self.cache.corpus.gallery_needs]
        return self._usable("the people who set the thresholds", self.cache, people, self._tested)

    @cached_property
    def training_seen(self) -> Seen:
        seen = Seen.nothing()
        for part in self.parts:
            seen = seen.after(part.source.corpus.name, part.examples)
        return seen

    @property
    def shares(self) -> list[tuple[int, float | None]]:
        """For each corpus in `training`, its number of recordings and its share of the batches."""
        return [(len(part.examples), part.source.share) for part in self.parts]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """What each corpus of `train_on` gave, once training has asked for it."""
        return [
            {
                "corpus": part.label,
                "n_people": len({clip.entry.subject for clip in part.examples.clips}),
                "labelled": part.source.corpus.labelled,
                "n_recordings": len(part.examples),
                "share": part.source.share,
            }
            for part in (self.parts if self.train_on and "parts" in vars(self) else [])
        ]

    @cached_property
    def parts(self) -> list[Contribution]:
        tested = self.cache.corpus
        if not self.train_on:
            cache = replace(self.cache, leads=tested.train_leads or tested.leads)
            examples = self._usable("the training people", cache, self.roles["train"], self._tested)
            return [Contribution(Source(tested), tested.name, examples)]

        leads = training_leads(tested, self.train_on) or self.leads
        conform = Conform(leads, one_lead=len(self.leads) == 1)
        listed = [self._listed(source, conform) for source in self.train_on]  # before long work
        self._count_unused(listed)
        taken = self._tested + [example.fingerprint for example in self.validation]
        parts: list[Contribution] = []
        names: Counter[str] = Counter()
        for source, (cache, people) in zip(self.train_on, listed, strict=True):
            names[name := source.corpus.name] += 1
            label = name if names[name] == 1 else f"{name} ({names[name]})"
            earlier = [example.fingerprint for part in parts for example in part.examples]
            parts.append(
                Contribution(source, label, self._usable(label, cache, people, taken, earlier))
            )
        return parts

    def _listed(self, source: Source, conform: Conform) -> tuple[Cache, Histories]:
        corpus = source.corpus
        people = self._strangers(source)
        cache = Cache(corpus, self.cache.features, corpus.leads, conform)
        try:
            typical_recording(cache, people)
        except EcgnetError as error:
            advice = "" if conform.one_lead else " A model of one lead takes any: set data.leads."
            raise EcgnetError(
                f"{corpus.name} cannot train a model of the leads {', '.join(self.leads)}: "
                f"{str(error).rstrip('.')}.{advice}"
            ) from error
        return cache, people

    def _strangers(self, source: Source) -> Histories:
        """Its people, less those whom an id or a table of aliases shows to be held out."""
        tested, name = self.cache.corpus, source.corpus.name
        held_out = {i for own in self.roles["test"] + self.roles["validation"] for i in _ids(own)}
        known = set(held_out) if source.shares_ids_with(tested) else set()
        for table in (tested.people_by_alias(), source.corpus.people_by_alias()):
            theirs = {table[i] for i in held_out & table.keys()}
            known |= {i for i, person in table.items() if person in theirs} - held_out
        everyone = source.people(self.seed)
        people = [own for own in everyone if known.isdisjoint(_ids(own))]
        if not people:
            raise EcgnetError(
                f"Every person of {name} has the id of a test or validation person; set people "
                "aside with data.split or, if they are other people, list it in train_on as "
                "{data:NAME,own_ids:true}."
            )
        self._count(
            f"People of {name} left out of training for having a test or validation person's id",
            len(everyone) - len(people),
        )
        return people

    def _count_unused(self, listed: Sequence[tuple[Cache, Histories]]) -> None:
        name = self.cache.corpus.name
        if all(cache.corpus.name != name for cache, _ in listed):
            what = f"Training people of {name} left out since train_on does not list it"
            self._count(what, len(self.roles["train"]))

    @cached_property
    def _tested(self) -> list[Fingerprint]:
        """Of every recording of the gallery's people, whether or not the protocol uses it."""
        people = [own for own in self.roles["test"] if len(own) >= self.cache.corpus.gallery_needs]
        return [example.fingerprint for example in self.cache.stored(_clips(people))]

    def _usable(
        self,
        whose: str,
        cache: Cache,
        people: Histories,
        held_out: Sequence[Fingerprint],
        earlier: Sequence[Fingerprint] = (),
    ) -> StoredExamples:
        """One copy shows who a person is, so all of their recordings go with it."""
        examples = cache.stored(_clips(people))
        if not people:
            return examples
        owners = np.repeat(np.arange(len(people)), [len(own) for own in people])
        kinds = [lead_set(example) if example.patterns else None for example in examples]
        usual = commonest(kind for kind in kinds if kind is not None)

        def owning_copies(originals: Sequence[Fingerprint]) -> np.ndarray:
            copies = find_copies((example.fingerprint for example in examples), originals)
            return np.isin(owners, owners[[*copies]])

        reasons = {
            "as unreadable or without usable beats": np.array([kind is None for kind in kinds]),
            "since their leads differ from the others'": np.array([k != usual for k in kinds]),
            "since their person has a copy of a held-out recording": owning_copies(held_out),
            "since their person has a copy in an earlier corpus": owning_copies(earlier),
        }
        kept = np.ones(len(examples), bool)
        for reason, dropped in reasons.items():
            self._count(f"Recordings of {whose} left out {reason}", int((dropped & kept).sum()))
            kept &= ~dropped
        if not kept.any() and cache is not self.cache:
            raise EcgnetError(
                f"No recording of {whose} can be used ({examples[0].name}: "
                f"{examples[0].refusal or 'its person is held out, or was listed before.'})"
            )
        return examples[np.flatnonzero(kept)]

    def _count(self, what: str, count: int) -> None:
        if count:
            self.left_out[what] = count
            log.warning("%s: %d.", what, count)


def _ids(recordings: Sequence[Entry]) -> set[str]:
    return {name for entry in recordings for name in (entry.subject, entry.listed.subject)}


def _clips(people: Histories) -> list[Clip]:
    return [Clip(entry) for own in people for entry in own]
