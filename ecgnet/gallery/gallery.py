"""The gallery's commands as methods."""

import builtins
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.gallery.answers import Enrolment, Failure, Identification, Person, Verification
from ecgnet.gallery.auditing import Audit, audit_items
from ecgnet.gallery.inspection import inspect
from ecgnet.gallery.intake import Described, Item, Source, describe_all, manifest_items, person_name
from ecgnet.gallery.packing import pack, unpack
from ecgnet.gallery.roster import FALSE_ALARM_RATE, FMR, TOP, Roster
from ecgnet.gallery.store import Store, StoredModel

if TYPE_CHECKING:
    from ecgnet.gallery.model import Model


class Gallery:
    """Enrolled people in one file, which the first enrolment makes.

    `model` is a checkpoint, "lead1" or "lead12"; by default the one that suits the first
    recording. `trust` names classes of your own that the model may run. A source is a path or a
    `Recording`, and `options` are the keywords of `ecgnet.read`.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        model: str | os.PathLike[str] | None = None,
        trust: Collection[str] = (),
    ) -> None:
        self._store = Store(Path(os.path.expanduser(path)))  # noqa: PTH111 (never raises)
        self._wanted, self._trust = model, [trust] if isinstance(trust, str) else trust
        self._opened: tuple[StoredModel, Model] | None = None
        self._loaded: tuple[str, Roster] | None = None
        self._store.exists()

    inspect = staticmethod(inspect)

    def enroll(
        self, person: str, *sources: Source | Sequence[Source], **options: Any
    ) -> list[Enrolment]:
        """Add the recordings to a person: all of them, or none if one cannot be used."""
        name = person_name(person)
        given: builtins.list[Any] = []
        for part in sources:
            given += part if isinstance(part, list | tuple) else [part]
        if not given:
            raise EcgnetError(f"There is nothing to enrol for {name}; give a file or a Recording.")
        model, outcomes = describe_all([Item(s, options, name) for s in given], self._model())
        for outcome in outcomes:
            if isinstance(outcome, EcgnetError):
                raise outcome
        return self._add(model, [o for o in outcomes if isinstance(o, Described)])

    def enroll_manifest(
        self, manifest: str | os.PathLike[str], *, skip_refused: bool = False, **options: Any
    ) -> list[Enrolment | Failure]:
        """Enrol everyone in a manifest in one transaction, with an answer for each row.

        A person with a file that cannot be used is left out, or with `skip_refused` only that file.
        """
        return self.enroll_items(manifest_items(manifest, options), skip_refused)

    def enroll_items(self, items: Sequence[Item], skip_refused: bool) -> list[Enrolment | Failure]:
        """As `enroll_manifest`, for rows that are in memory."""
        model, outcomes = describe_all(items, self._model())
        errors = {row: str(o) for row, o in enumerate(outcomes) if isinstance(o, EcgnetError)}
        left_out = set() if skip_refused else {items[row].person for row in errors}
        for row, item in enumerate(items):
            if item.person in left_out and row not in errors:
                errors[row] = (
                    f"{item.file}: it was not enrolled, since another file of {item.person}'s "
                    "failed; leave that one out, or give --skip-refused."
                )
        kept = [o for r, o in enumerate(outcomes) if isinstance(o, Described) and r not in errors]
        enrolled = iter(self._add(model, kept))
        return [
            Failure(item.file, errors[row]) if row in errors else next(enrolled)
            for row, item in enumerate(items)
        ]

    def identify(
        self,
        source: Source,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        top: int = TOP,
        **options: Any,
    ) -> Identification:
        """Whose recording it is. About `false_alarm_rate` of strangers get someone's name."""
        if top < 1:
            raise EcgnetError(f"--top {top} leaves no candidate; give a whole number from 1.")
        roster, item = self._roster(), Item(source, options)
        threshold, recording = roster.search_threshold(false_alarm_rate), item.read()
        with item.blamed():
            candidates = roster.search(roster.model.describe(recording), top)
        person = candidates[0].person if candidates[0].score >= threshold else None
        return Identification(item.file, person, candidates, threshold)

    def verify(
        self, person: str, source: Source, *, fmr: float = FMR, **options: Any
    ) -> Verification:
        """Whether the recording is this person's. About `fmr` of other people's are accepted."""
        roster, item, name = self._roster(), Item(source, options), person_name(person)
        if name not in roster.numbers:
            raise self._store.not_enrolled(name)
        threshold, recording = roster.model.calibration.threshold(fmr), item.read()
        with item.blamed():
            score = float(roster.scores(roster.model.describe(recording))[roster.numbers[name]])
        return Verification(item.file, name, score >= threshold, score, threshold)

    def list(self) -> list[Person]:
        return [Person(*row) for row in self._store.people()]

    def remove(self, person: str) -> Person:
        """Erase a person from the file."""
        name, self._loaded = person_name(person), None
        return Person(name, self._store.remove(name))

    def audit(self, manifest: str | os.PathLike[str], **options: Any) -> Audit:
        """Check an archive's labels with this gallery's model. Nobody is enrolled."""
        return audit_items(manifest_items(manifest, options), self._model())

    def load(self) -> Self:
        """Read the model and the templates now, and not at the first question."""
        self._roster()
        return self

    def _add(
        self, model: "Model | None", described: Sequence[Described]
    ) -> builtins.list[Enrolment]:
        if not (model and described):
            return []
        stored = self._opened[0] if self._opened else StoredModel(model.name, model.content)
        rows = ((d.item.person, d.digest, pack(d.description)) for d in described)
        added = self._store.add(stored, rows)
        self._opened = stored, model
        lookalikes = self._roster().lookalikes(
            [d.item.person for d in described], np.stack([d.description for d in described])
        )
        return [
            Enrolment(d.item.file, d.item.person, new, other)
            for d, new, other in zip(described, added, lookalikes, strict=True)
        ]

    def _model(self) -> "Model | None":
        """The file's own, or else the one asked for."""
        stored = self._store.model()
        if self._opened and self._opened[0] == stored:
            return self._opened[1]
        self._opened = None
        from ecgnet.gallery.model import Model
        from ecgnet.models.checkpoint import PRETRAINED

        wanted = None if self._wanted is None else Model.load(self._wanted, self._trust)
        if not stored:
            return wanted
        model = Model.from_bytes(stored.content, stored.name, self._trust)
        # A shipped model's name also stands for the weights that an earlier release gave it.
        by_name = self._wanted in PRETRAINED and self._wanted == stored.name
        if wanted and wanted.content != model.content and not by_name:
            raise self._store.other_model(stored.name)
        self._opened = stored, model
        return model

    def _roster(self) -> Roster:
        """Read again whenever anyone has written, so that a removed person is not let in."""
        revision = self._store.revision()
        if self._loaded and self._loaded[0] == revision:
            return self._loaded[1]
        self._loaded = None
        people, joined = self._store.descriptions()
        if not (people and (model := self._model())):
            raise EcgnetError(f"Nobody is enrolled in {self._store.path}; use `ecgnet enroll`.")
        try:
            descriptions = unpack(joined, len(people))
        except ValueError:
            raise self._store.damaged() from None
        self._loaded = revision, (roster := Roster(model, people, descriptions))
        return roster
