"""From scores to a verdict on each recording, and to the people who have two names."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np

from ecgnet.gallery.answers import Failure
from ecgnet.gallery.auditing.aliases import Traits, join
from ecgnet.gallery.auditing.archive import ArchiveEntry
from ecgnet.gallery.auditing.decisions import Decision
from ecgnet.gallery.auditing.duplicates import duplicates
from ecgnet.gallery.auditing.headers import header_flags
from ecgnet.gallery.auditing.recordings import Described
from ecgnet.gallery.auditing.suspicion import Evidence
from ecgnet.gallery.rates import DOUBT_FMR, FMR
from ecgnet.inference.items import Item
from ecgnet.inference.model import Model

Verdict = Literal["misfiled", "doubtful", "plausible", "unchecked"]


@dataclass(frozen=True)
class Filing:
    """One recording, and how well it fits the person that it is filed under."""

    file: str | None
    person: str
    verdict: Verdict
    suspicion: float | None  # other_score - own_score
    own_score: float | None  # None if the person has no other recording
    likelier_owner: str | None  # None if nobody fits better
    other_score: float
    also_known_as: list[str]  # the probable other names of its person
    model: str = ""  # the richest that could read it
    warnings: list[str] = field(default_factory=list)
    decision: str | None = None  # the user's
    flags: list[str] = field(default_factory=list)  # duplicates, and headers that do not fit
    new: bool = True  # the last audit did not have it, or had nothing against it and this has
    recording: str = ""  # the id of its samples under this person

    @property
    def is_case(self) -> bool:
        """Whether someone should look at it, or should have."""
        return self.verdict in ("misfiled", "doubtful") or bool(self.flags)

    @property
    def is_settled(self) -> bool:
        return self.decision in ("correct", "misfiled")


@dataclass(frozen=True)
class TwoNames:
    """Two people whom `verify` would take for one another."""

    person: str
    other: str
    score: float
    probable: bool  # whether `identify` would too, among so many, and sex and age allow it


@dataclass(frozen=True)
class Audit:
    """What an audit has found.

    Attributes:
        recordings: a verdict on each, the most suspicious first. In a repeated audit, new cases
            come before all others, and settled ones last.
        two_names: pairs of people who may be one, the most alike first.
        refused: files that were read, but hold no usable ECG.
        unreadable: listed files that could not be read.
        model: the richest that was used, on whose scale the scores are.
        exhibits: for each recording, itself and the nearest of its person's and of anyone else's.
        aliases: maps each name of a person who has several to the first of those names.
        notes: sentences on what was embedded, what was no recording, and how people were named.
    """

    recordings: list[Filing]
    two_names: list[TwoNames]
    refused: list[Failure]
    unreadable: list[Failure]
    model: Model = field(repr=False)
    exhibits: list[tuple[Item, Item, Item]] = field(repr=False)
    aliases: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Docket:
    """The usable recordings. Each list has one value for each.

    Attributes:
        ids: of each one's samples under its person.
        owners: for whom each counts: nobody if it is incoming, or misfiled and of unknown owner.
        names: all people, sorted, whose numbers `Evidence` uses.
    """

    entries: Sequence[ArchiveEntry]
    described: Sequence[Described]
    ids: Sequence[str]
    decisions: Sequence[Decision | None]
    owners: Sequence[str | None]
    names: Sequence[str]
    originals: np.ndarray


def judge(
    docket: Docket, evidence: Evidence, were_cases: dict[str, bool]
) -> tuple[list[Filing], list[TwoNames], dict[str, str]]:
    """The filings in the docket's order, the pairs of names, and the aliases.

    Misfiled means that `verify` would turn it away, and `identify` would name someone else.
    `were_cases` has the id of each recording of the last audit.
    """
    threshold = cache(evidence.calibration.threshold)
    accepted, plausible = threshold(FMR), threshold(DOUBT_FMR)

    def is_named(score: float, one: int, other: int) -> bool:
        shared_caution = min(docket.described[one].caution, docket.described[other].caution)
        return score >= threshold(evidence.search_fmr / shared_caution)

    two_names, groups = _two_names(docket, evidence, accepted, is_named)
    flags, filings = _flags(docket), []
    scores = (a.tolist() for a in (evidence.own, evidence.rival, evidence.nearest_rival))
    for i, (entry, own, rival, j) in enumerate(zip(docket.entries, *scores, strict=True)):
        checked, other = own == own, docket.owners[j] if j >= 0 else None
        verdict: Verdict = "plausible" if own >= plausible else "doubtful"
        if not checked:
            verdict = "unchecked"
            if entry.incoming and other and is_named(rival, i, j):
                flags[i].append(f"its person is new, and it matches a recording of {other}")
        elif own < accepted and is_named(rival, i, j):
            verdict = "misfiled"
        decision, was_case = docket.decisions[i], were_cases.get(docket.ids[i])
        is_case = verdict in ("misfiled", "doubtful") or i in flags
        filings.append(
            Filing(
                entry.file,
                entry.person,
                verdict,
                suspicion=rival - own if checked else None,
                own_score=own if checked else None,
                likelier_owner=other if rival > own else None,
                other_score=rival,
                also_known_as=[n for n in groups.get(entry.person, ()) if n != entry.person],
                model=docket.described[i].model,
                warnings=[*docket.described[i].warnings],
                decision=decision.word if decision else None,
                flags=flags.get(i, []),
                new=was_case is None or (is_case and not was_case),
                recording=docket.ids[i],
            )
        )
    return filings, two_names, {name: group[0] for name, group in groups.items()}


def ranking(filings: Sequence[Filing], evidence: Evidence, repeated: bool) -> list[int]:
    """By suspicion, with the unchecked last. A `repeated` audit puts its new cases first."""

    def group(number: int) -> int:
        filing = filings[number]
        return 2 if filing.is_settled else int(not (repeated and filing.new and filing.is_case))

    return sorted(np.argsort(-evidence.suspicion, kind="stable").tolist(), key=group)


def _flags(docket: Docket) -> defaultdict[int, list[str]]:
    entries, flags = docket.entries, defaultdict(list)
    for i, (relation, twin) in duplicates(docket.described, docket.originals).items():
        whose = entries[twin].person
        elsewhere = f", which is filed under {whose}" * (whose != entries[i].person)
        flags[i].append(f"it is {relation} {entries[twin].name}{elsewhere}")
    dismissed = [bool(decision and decision.word == "misfiled") for decision in docket.decisions]
    for i, flag in header_flags(entries, dismissed):
        flags[i].append(flag)
    return flags


def _two_names(
    docket: Docket, evidence: Evidence, accepted: float, is_named: Callable[[float, int, int], bool]
) -> tuple[list[TwoNames], dict[str, list[str]]]:
    theirs = defaultdict(list)
    for i, owner in enumerate(docket.owners):
        theirs[owner].append(i)

    @cache
    def traits(person: str, without: int = -1) -> Traits:
        """A recording that was given to them carries the sex and age of its old person."""
        entries = (docket.entries[i] for i in theirs[person] if i != without)
        return Traits.of([entry for entry in entries if entry.person == person])

    two_names, links = [], []
    for (a, b), score in sorted(evidence.pairs.items(), key=lambda pair: -pair[1]):
        if score >= accepted:
            person, other = docket.names[a], docket.names[b]
            probable = is_named(score, theirs[person][0], theirs[other][0])
            probable = probable and traits(person).agree(traits(other)) is not False
            two_names.append(TwoNames(person, other, score, probable))
            links += [(score, person, other)] * probable
    for i, j, score in evidence.matches:
        person, other = docket.entries[i].person, docket.entries[j].person
        if other != docket.owners[j] or not is_named(score, i, j):
            continue
        # A misfiled recording would link two people, unless sex and age say that they are one.
        # It brings its own along, so only the person's other recordings can say that.
        misfits = [k if evidence.own[k] < accepted else -1 for k in (i, j)]
        agree = traits(person, misfits[0]).agree(traits(other, misfits[1]))
        if agree or (agree is None and max(misfits) < 0):
            links.append((score, person, other))
    pairs = [(person, other) for _, person, other in sorted(links, reverse=True)]
    return two_names, join(pairs, {name: traits(name) for pair in pairs for name in pair})
