"""Check the labels of an archive: misfiled recordings, and people under two names."""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ecgnet.errors import EcgnetError, Refused
from ecgnet.gallery.answers import Failure
from ecgnet.gallery.intake import Described, Item, describe_all, manifest_items
from ecgnet.gallery.roster import FALSE_ALARM_RATE, FMR
from ecgnet.gallery.suspicion import weigh

if TYPE_CHECKING:
    from ecgnet.gallery.model import Model

Verdict = Literal["misfiled", "doubtful", "plausible", "unchecked"]
DOUBT_FMR = 0.1  # a recording is doubtful if one impostor in ten would score as well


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


@dataclass(frozen=True)
class TwoNames:
    """Two people whom `verify` would take for one another."""

    person: str
    other: str
    score: float
    probable: bool  # whether `identify` would too, which allows for the size of the archive


@dataclass(frozen=True)
class Audit:
    """`recordings` and `two_names` have the most suspicious first."""

    recordings: list[Filing]
    two_names: list[TwoNames]
    refused: list[Failure]  # read, but no usable ECG
    unreadable: list[Failure]
    model: "Model" = field(repr=False)
    # For each of `recordings`: itself, and the nearest of its person's and of anyone else's.
    exhibits: list[tuple[Item, Item, Item]] = field(repr=False)


def audit(
    manifest: str | os.PathLike[str],
    *,
    model: str | os.PathLike[str] | None = None,
    trust: Collection[str] = (),
    **options: Any,
) -> Audit:
    items = manifest_items(manifest, options)
    from ecgnet.gallery.model import Model

    return audit_items(items, None if model is None else Model.load(model, trust))


def audit_items(items: Sequence[Item], model: "Model | None") -> Audit:
    model, outcomes = describe_all(items, model)
    usable = [outcome for outcome in outcomes if isinstance(outcome, Described)]
    if not (model and usable):
        raise EcgnetError(f"No listed file can be used; the first says: {outcomes[0]}")
    refused: list[Failure] = []
    unreadable: list[Failure] = []
    for item, outcome in zip(items, outcomes, strict=True):
        if not isinstance(outcome, Described):
            failures = refused if isinstance(outcome, Refused) else unreadable
            failures.append(Failure(item.file, str(outcome)))
    recordings, two_names, exhibits = judge(model, usable)
    return Audit(recordings, two_names, refused, unreadable, model, exhibits)


def judge(
    model: "Model", usable: Sequence[Described]
) -> tuple[list[Filing], list[TwoNames], list[tuple[Item, Item, Item]]]:
    """Misfiled means: `verify` would turn it away, and `identify` would name someone else."""
    items, people = [u.item for u in usable], [u.item.person for u in usable]
    descriptions = np.stack([u.description for u in usable])
    evidence = weigh(model, people, [u.digest for u in usable], descriptions)
    accepted, plausible = map(model.calibration.threshold, (FMR, DOUBT_FMR))
    named = model.calibration.search_threshold(FALSE_ALARM_RATE, len(set(people)))

    two_names = [
        TwoNames(*pair, score, probable=score >= named)
        for pair, score in evidence.pairs.items()
        if score >= accepted
    ]
    two_names.sort(key=lambda pair: -pair.score)
    aliases = defaultdict(list)
    for pair in (pair for pair in two_names if pair.probable):
        aliases[pair.person].append(pair.other)
        aliases[pair.other].append(pair.person)

    filings, exhibits = [], []
    for i in evidence.ranking:
        own, rival = float(evidence.own[i]), float(evidence.rival[i])
        other, checked = items[evidence.nearest_rival[i]], not np.isnan(own)
        verdict: Verdict = "plausible" if own >= plausible else "doubtful"
        if own < accepted and rival >= named:
            verdict = "misfiled"
        filings.append(
            Filing(
                items[i].file,
                people[i],
                verdict if checked else "unchecked",
                suspicion=rival - own if checked else None,
                own_score=own if checked else None,
                likelier_owner=other.person if rival > own else None,
                other_score=rival,
                also_known_as=aliases[people[i]],
            )
        )
        exhibits.append((items[i], items[evidence.nearest_own[i]], other))
    return filings, two_names, exhibits
