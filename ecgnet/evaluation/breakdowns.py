"""Group the probes: by session, by rise in heart rate, and by what the corpus says of people."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.examples import Example

RISES = ["rest", "+10", "+20", "+30", "+40", "+50 or more"]
MAX_NAMED_SESSIONS = 8


def _enrolments(data: BeatDataModule) -> dict[str, list[Example]]:
    enrolments = defaultdict(list)
    for example in data.enrolment:
        enrolments[example.subject].append(example)
    return enrolments


def _in_order(labels: Sequence[str]) -> pd.Categorical:
    return pd.Categorical(labels, categories=list(dict.fromkeys(labels)))


def by_session(data: BeatDataModule) -> pd.Categorical:
    """By name; where sessions are many (dates), by each person's number of the visit."""
    sessions = [probe.clip.entry.session for probe in data.probes]
    if len(set(sessions)) <= MAX_NAMED_SESSIONS:
        return _in_order(sessions)
    visits = {es[0].subject: [*dict.fromkeys(e.session for e in es)] for es in data.gallery_entries}
    numbers = [visits[p.subject].index(s) + 1 for p, s in zip(data.probes, sessions, strict=True)]
    return pd.cut(numbers, [0, 2, 3, np.inf], labels=["visit 2", "visit 3", "visit 4 or later"])


def by_condition(data: BeatDataModule) -> pd.Categorical:
    return _in_order([probe.clip.entry.condition for probe in data.probes])


def by_heart_rate_rise(data: BeatDataModule) -> pd.Categorical:
    """The probe's rate above its person's enrolled one, to the nearest 10 bpm."""
    resting = {
        person: np.mean([e.heart_rate for e in examples if e.patterns] or [np.nan])
        for person, examples in _enrolments(data).items()
    }
    rises = [probe.heart_rate - resting[probe.subject] for probe in data.probes]
    bins = pd.cut(rises, [-np.inf, 5, 15, 25, 35, 45, np.inf], right=False, labels=RISES)
    return bins.add_categories("refused").fillna("refused") if bins.isna().any() else bins


def by_segment(data: BeatDataModule) -> pd.Categorical:
    return pd.Categorical([f"{round(probe.clip.start_s):5} s" for probe in data.probes])


BREAKDOWNS: dict[str, Callable[[BeatDataModule], pd.Categorical]] = {
    "session": by_session,
    "condition": by_condition,
    "heart_rate_rise": by_heart_rate_rise,
    "segment": by_segment,
}


def group_probes(data: BeatDataModule) -> pd.DataFrame:
    """A row per probe, and a categorical column per breakdown."""
    groups = {name: BREAKDOWNS[name](data) for name in data.protocol.breakdowns}
    enrolments = _enrolments(data)
    for trait in data.probes[0].clip.entry.traits:
        values = [probe.clip.entry.traits.get(trait, "?") for probe in data.probes]
        if trait == "device":  # what matters is whether it changed since enrolment
            enrolled = [
                [e.clip.entry.traits.get(trait) for e in enrolments[p.subject]] for p in data.probes
            ]
            values = [
                "same" if v in e else "different" for v, e in zip(values, enrolled, strict=True)
            ]
        groups[trait] = pd.Categorical(values)
    return pd.DataFrame(groups, index=range(len(data.probes)))


def same_session(data: BeatDataModule) -> np.ndarray:
    """For each probe, whether its person was enrolled in its session."""
    visits = {(e.subject, e.clip.entry.session) for e in data.enrolment}
    return np.array([(p.subject, p.clip.entry.session) in visits for p in data.probes])
