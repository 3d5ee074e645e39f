"""The gallery's commands as methods."""

import builtins
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from ecgnet.errors import EcgnetError
from ecgnet.gallery.answers import (
    Enrolment,
    Failure,
    Identification,
    Person,
    StoredRecording,
    Verification,
)
from ecgnet.gallery.auditing import Audit, audit_with
from ecgnet.gallery.calibration import CalibrationResult, calibrate_items
from ecgnet.gallery.decisions import Probe, identification, verification
from ecgnet.gallery.enrolment import enrol, enrol_by_person
from ecgnet.gallery.inspection import inspect
from ecgnet.gallery.intake import folder_items, manifest_items, person_name
from ecgnet.gallery.listing import counted, find_recording, listed_as
from ecgnet.gallery.monitor import Monitor, Reference
from ecgnet.gallery.rates import FALSE_ALARM_RATE, FMR
from ecgnet.gallery.state import GalleryState
from ecgnet.gallery.store import Contents, Store
from ecgnet.gallery.updates import update_template
from ecgnet.inference.embedded import log_notes
from ecgnet.inference.embedder import raised
from ecgnet.inference.items import Item, given_items
from ecgnet.io import FileOrRecording
from ecgnet.scoring.thresholds import checked_rate, fmr_for

TOP = 5


class Gallery:
    """Enrolled people in one file, which the first enrolment or calibration makes.

    Args:
        path: the file.
        model: a checkpoint or a shipped model's name, which the gallery then keeps to. By default
            each recording is embedded by every shipped model that its leads allow.
        trust: the names of classes of your own that the model may run.
        same_device: all recordings without a unit come from one device at one gain, so that the
            size of their beats can be compared. The first enrolment decides this for good.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        model: str | os.PathLike[str] | None = None,
        trust: Collection[str] = (),
        same_device: bool = False,
    ) -> None:
        self._store = _store_at(path)
        trust = [trust] if isinstance(trust, str) else trust
        self._state = GalleryState(self._store, model, trust, same_device)
        self._store.exists()

    inspect = staticmethod(inspect)

    def enroll(
        self, person: str, *sources: FileOrRecording | Sequence[FileOrRecording], **options: Any
    ) -> list[Enrolment]:
        """Add recordings to a person: all of them, or none if one cannot be used.

        Args:
            person: the name, which may be new.
            sources: paths of files or folders, or `Recording`s.
            options: the keywords of `ecgnet.read`.
        """
        name = person_name(person)
        if not (items := given_items(sources, options, name)):
            raise EcgnetError(f"There is nothing to enrol for {name}; give a file or a Recording.")
        embedder = self._state.for_new_recordings()
        return enrol(self._store, embedder, raised(embedder.embed_items(items)))

    def enroll_manifest(
        self, manifest: str | os.PathLike[str], *, skip_refused: bool = False, **options: Any
    ) -> list[Enrolment | Failure]:
        """Enrol everyone in a manifest in one transaction, with an answer for each row.

        Args:
            manifest: the path of the table, or of its folder.
            skip_refused: leave out only a file that cannot be used, and not its whole person.
            options: the keywords of `ecgnet.read`.
        """
        return self.enroll_items(manifest_items(manifest, options), skip_refused)

    def enroll_folder(
        self, folder: str | os.PathLike[str], *, skip_refused: bool = False, **options: Any
    ) -> list[Enrolment | Failure]:
        """Enrol everyone in a `folder` that has a subfolder named after each person.

        `skip_refused` and `options` are those of `enroll_manifest`.
        """
        return self.enroll_items(folder_items(folder, options), skip_refused)

    def enroll_items(self, items: Sequence[Item], skip_refused: bool) -> list[Enrolment | Failure]:
        """As `enroll_manifest` with its `skip_refused`, for `items` that are in memory."""
        return enrol_by_person(self._store, self._state.for_new_recordings(), items, skip_refused)

    def identify(
        self,
        source: FileOrRecording | Sequence[FileOrRecording],
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        top: int = TOP,
        closed_set: bool = False,
        update: bool = False,
        **options: Any,
    ) -> Identification:
        """Whose recording it is.

        Args:
            source: one recording, or a list or folder of one person's, to be judged together.
            false_alarm_rate: the share of strangers who may get someone's name (the FPIR).
            top: the number of candidates.
            closed_set: the person is known to be enrolled, so the best candidate is named.
            update: a recording that passes far above the threshold joins its person's template.
            options: the keywords of `ecgnet.read`.
        """
        if top < 1:
            raise EcgnetError(f"--top {top} leaves no candidate; give a whole number from 1.")
        checked_rate(false_alarm_rate)
        probe = self._probe(source, options)
        with probe.fused.item.blamed():
            index = self._state.index(probe.fused.models)
            found = identification(index, self._store, probe, false_alarm_rate, top, closed_set)
        if not (update and found.person):
            return found
        fmr = fmr_for(false_alarm_rate, len(index.names))
        return replace(found, updated=update_template(index, self._store, probe, found.person, fmr))

    def verify(
        self,
        person: str,
        source: FileOrRecording | Sequence[FileOrRecording],
        *,
        fmr: float = FMR,
        update: bool = False,
        **options: Any,
    ) -> Verification:
        """Whether the recording is this person's.

        Args:
            person: the name that is claimed.
            source: one recording, or a list or folder of one person's, to be judged together.
            fmr: the share of other people's recordings that may be accepted.
            update: a recording that passes far above the threshold joins the person's template.
            options: the keywords of `ecgnet.read`.
        """
        name = self.enrolled_name(person)
        checked_rate(fmr)
        probe = self._probe(source, options)
        with probe.fused.item.blamed():
            index = self._state.index(probe.fused.models)
            found = verification(index, self._store, probe, name, fmr)
        if not (update and found.accepted):
            return found
        return replace(found, updated=update_template(index, self._store, probe, name, fmr))

    def monitor(
        self, person: str, fs: float, leads: Sequence[str] = ("ECG",), calibrated: bool = False
    ) -> Monitor:
        """Follow a live signal, and tell whether it is still this person's.

        Args:
            person: the enrolled name.
            fs: the sampling rate in Hz of the samples that `Monitor.feed` will get.
            leads: the name of each of their columns.
            calibrated: whether they are in mV, which models of several leads need.
        """
        name = self.enrolled_name(person)
        return Monitor(Reference(self._store, self._state.held(), name), fs, leads, calibrated)

    def calibrate(
        self, manifest: str | os.PathLike[str], **options: Any
    ) -> list[CalibrationResult]:
        """Learn from labelled recordings what your device and people are like. Nobody is enrolled.

        It gives the error rates to expect, for each model that was calibrated.

        Args:
            manifest: the path of the table that lists them, or of its folder.
            options: the keywords of `ecgnet.read`.
        """
        items = manifest_items(manifest, options)
        plain = self._state.for_new_recordings(calibrated=False)
        results, adaptations = calibrate_items(items, plain)
        models = {name: plain.models[name].content for name in adaptations}
        self._store.adapt(Contents(plain.settings, models, adaptations))
        return results

    def export_calibration(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration and its models, without the enrolled people, to a new `path`."""
        if (out := _store_at(path)).exists():
            raise EcgnetError(f"{out.path} is a gallery already; export to a path that is free.")
        out.adapt(_calibration_in(self._store))

    def import_calibration(self, path: str | os.PathLike[str]) -> None:
        """Take over the calibration that was exported to `path`, making the gallery if need be."""
        contents = _calibration_in(_store_at(path))
        self._state.opened(contents)  # so that nothing is kept that would not open
        self._store.adapt(contents)

    def reset_calibration(self) -> None:
        """Erase what `calibrate` has learnt."""
        self._store.forget_calibrations()

    def list(self) -> list[Person]:
        """Everyone who is enrolled."""
        return counted(self._store.everyone())

    def recordings(self, person: str) -> builtins.list[StoredRecording]:
        """The recordings in the template of a `person`, with the updates last."""
        return [*map(listed_as, self._store.recordings(person_name(person)))]

    def remove(self, person: str) -> Person:
        """Erase a `person` from the file."""
        return counted(self._store.remove(person_name(person)))[0]

    def remove_recording(
        self, person: str, recording: FileOrRecording, *, to: str | None = None, **options: Any
    ) -> Person:
        """Take one recording from a person, and tell what they have lost.

        Their updates go with an enrolled recording, since it may be what let them in.

        Args:
            person: whose it is in the gallery.
            recording: its file, the `Recording`, or the id that `recordings` gives.
            to: the person whose it should be; without one it is erased.
            options: the keywords of `ecgnet.read`.
        """
        name, new_owner = person_name(person), None if to is None else person_name(to)
        if new_owner == name:
            raise EcgnetError(f"The recording is {name}'s already; name another person.")
        found = find_recording(self._store, self._state.held, name, Item(recording, options))
        return counted(self._store.remove_recording(*found, new_owner))[0]

    def undo_updates(self, person: str | None = None) -> builtins.list[Person]:
        """Erase the updates of a `person`, or of everyone, and tell who has lost how many."""
        return counted(self._store.remove_updates(None if person is None else person_name(person)))

    def audit(self, manifest: str | os.PathLike[str], **options: Any) -> Audit:
        """Check the labels in a `manifest` with this gallery's models. Nobody is enrolled.

        `options` are the keywords of `ecgnet.read`.
        """
        return audit_with(self._state.for_new_recordings(), manifest, **options)

    def load(self, templates: bool = True) -> Self:
        """Read the models and the templates now, and not at the first question.

        If `templates` is false, those that a question needs are still left until it comes.
        """
        embedder = self._state.held()
        if templates:
            self._state.index(tuple(embedder.models))
        return self

    def enrolled_name(self, person: str) -> str:
        """The name of `person` as it is stored. Raises `EcgnetError` if nobody has it."""
        self._state.held()
        return self._store.recordings(person_name(person))[0].person

    def _probe(
        self, source: FileOrRecording | Sequence[FileOrRecording], options: dict[str, Any]
    ) -> Probe:
        embedder = self._state.held()
        if not (items := given_items([source], options)):
            raise EcgnetError("There is no recording to judge; give a file or a Recording.")
        log_notes(parts := raised(embedder.embed_items(items)))
        return Probe.of(parts, embedder.models)


def _store_at(path: str | os.PathLike[str]) -> Store:
    return Store(Path(os.path.expanduser(path)))  # noqa: PTH111 (never raises)


def _calibration_in(store: Store) -> Contents:
    if not ((contents := store.contents()) and contents.adaptations):
        raise EcgnetError(f"{store.path} holds no calibration; `ecgnet calibrate` makes one.")
    return replace(contents, models={name: contents.models[name] for name in contents.adaptations})
