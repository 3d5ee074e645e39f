"""The error rates that a gallery's thresholds really give: python benchmarks/gallery_rates.py

People are enrolled from their first recording, in galleries drawn at random. Strangers probe with
all their recordings, and enrolled people with those of later sessions; a refused one is a miss.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gallery_data import conditions_as_sessions, corpus_items, embedded, ptbxl_items
from judges import Judge, Today, beside_release, percent
from recording import Table, record
from released import RELEASE, shipped_file
from scipy import signal

from ecgnet import Recording
from ecgnet.data.corpora.ecgid import EcgId
from ecgnet.data.corpora.heartprint import Heartprint
from ecgnet.gallery.intake import Item
from ecgnet.scoring.thresholds import fmr_for

FMRS = {"1%": 0.01, "0.1%": 0.001}
FPIR = 0.01
GALLERIES = {1: 400, 5: 150, 100: 30, 10_000: 6}  # for sizes up to each
STRANGERS = 300  # at most so many recordings of strangers probe a gallery
TESTS = ("Heartprint", "ECG-ID", "exercise")


def rates(
    judge: Judge, usable: Sequence[Any], refused: Sequence[Item], size: int
) -> dict[str, str]:
    first = {one.item.person: one for one in reversed(usable)}
    people = np.array([one.item.person for one in usable])

    def is_later(item: Item) -> bool:
        return item.person in first and item.row.session != first[item.person].item.row.session

    later = np.array([is_later(one.item) for one in usable])
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for names, rng in drawn(sorted(first), set(people[later]), size):
        known = np.isin(people, names)
        returning = np.flatnonzero(later & known)
        strangers = rng.permutation(np.flatnonzero(~known))[:STRANGERS]
        probes = [usable[row] for row in (*returning, *strangers)]
        scores, passes = judge.decide([first[name] for name in names], probes)
        own = np.arange(len(returning)), np.array([names.index(p) for p in people[returning]], int)
        lost = np.ones(sum(is_later(item) and item.person in names for item in refused))
        errors, best = {}, scores.argmax(1)
        for name, fmr in FMRS.items():
            errors[f"FMR at {name}"] = passes(fmr)[len(returning) :]
            errors[f"FNMR at {name}"] = np.r_[~passes(fmr)[own], lost]
        named = passes(fmr_for(FPIR, size))[np.arange(len(probes)), best]
        errors["FPIR"] = named[len(returning) :]
        errors["FNIR"] = np.r_[(best[own[0]] != own[1]) | ~named[own[0]], lost]
        for name, wrong in errors.items():
            counts[name] += wrong.sum(), wrong.size
    return {name: percent(*count) for name, count in counts.items()}


def drawn(
    everyone: list[str], returning: set[str], size: int
) -> Iterator[tuple[list[str], np.random.Generator]]:
    """Galleries. Those of one person take each in turn, and all who come back among them."""
    rng, count = np.random.default_rng(0), next(n for most, n in GALLERIES.items() if size <= most)
    if size == 1:
        ordered = sorted(rng.permutation(everyone).tolist(), key=lambda name: name not in returning)
        return (([name], rng) for name in ordered[:count])
    return ((rng.choice(everyone, size, replace=False).tolist(), rng) for _ in range(count))


def as_chest_strap(item: Item) -> Item:
    recording = item.read()
    strap = Recording(np.diff(recording.select(["V1", "V2"]).samples), recording.fs)
    return replace(item, source=strap)


def low_passed(judge: Judge) -> dict[str, str]:
    """With everyone's first recording of ECG-ID enrolled, the second as it is and filtered."""
    by_person = defaultdict(list)
    for item in corpus_items(EcgId()):
        by_person[item.person].append(item)
    enrolled = embedded([own[0] for own in by_person.values()], judge)[0]
    seconds, row = [own[1] for own in by_person.values() if len(own) > 1], {}
    names = [one.item.person for one in enrolled]
    for title, order in {"as recorded": 0, "second order": 2, "fourth order": 4}.items():
        probes = embedded([filtered(item, order) for item in seconds], judge)[0]
        scores, passes = judge.decide(enrolled, probes)
        best = scores.argmax(1)
        right = np.array(names)[best] == [one.item.person for one in probes]
        named = right & passes(fmr_for(FPIR, len(names)))[np.arange(len(probes)), best]
        row[title] = percent(named.sum(), len(seconds))
    return row


def filtered(item: Item, order: int) -> Item:
    """By a Butterworth low-pass at 40 Hz, run both ways."""
    if not order:
        return item
    recording = item.read()
    band = signal.butter(order, 40, fs=recording.fs, output="sos")
    samples = signal.sosfiltfilt(band, recording.samples, axis=0)
    return replace(item, source=replace(recording, samples=samples))


def on_tests(judge: Judge) -> Iterator[tuple[str, list[Any], list[Item], tuple[int, ...]]]:
    yield "Heartprint", *embedded(corpus_items(Heartprint()), judge), (1, 5, 66)
    yield "ECG-ID", *embedded(corpus_items(EcgId()), judge), (1, 5, 45)
    yield "exercise", *embedded(conditions_as_sessions("exercise"), judge), (1, 5)


def on_others(judge: Judge) -> Iterator[tuple[str, list[Any], list[Item], tuple[int, ...]]]:
    yield "eegmat", *embedded(conditions_as_sessions("eegmat"), judge), (1, 5, 18)
    yield "wrist", *embedded(conditions_as_sessions("wrist"), judge), (1, 3)
    straps = [*map(as_chest_strap, ptbxl_items([8], young=True))]
    yield "PTB-XL up to 40, V2 less V1", *embedded(straps, judge), (1, 5, 100)
    everything, refused = embedded(ptbxl_items([8]), judge)
    for place, model in enumerate(judge.models):
        poorer = (judge.only(one, judge.models[place:]) for one in everything)
        yield (
            f"PTB-XL, `{model}`",
            [one for one in poorer if one.models],
            refused,
            (1, 5, 100, 1650),
        )


def rows_of(judge: Judge, *sets: Any) -> list[dict[str, str]]:
    return [
        {"data": title, "enrolled": str(size)} | rates(judge, usable, refused, size)
        for each in sets
        for title, usable, refused, sizes in each(judge)
        for size in sizes
    ]


def measure(judge: Judge) -> Table:
    return [*rows_of(judge, on_tests, on_others), low_passed(judge)]


def both(row: dict[str, Any], false_match: str, miss: str) -> str:
    return f"{row[false_match]} / {row[miss]}"


def main() -> None:
    (*before, filters_before), (*now, filters) = beside_release("gallery_rates", measure)
    with tempfile.TemporaryDirectory() as folder:
        (weights := Path(folder, "lead1")).write_bytes(shipped_file(RELEASE, "lead1"))
        kept = rows_of(Today(weights), on_tests)
    rows = [
        {"data": new["data"], "enrolled": new["enrolled"]}
        | {f"`identify` in {RELEASE}": both(old, "FPIR", "FNIR")}
        | {"`identify`": both(new, "FPIR", "FNIR")}
        | {f"`verify` at {at}": both(new, f"FMR at {at}", f"FNMR at {at}") for at in FMRS}
        for old, new in zip(before, now, strict=True)
    ]
    brief = [{key: cell for key, cell in row.items() if "0.1%" not in key} for row in rows]
    record(
        "gallery_rates",
        tests=[row for row in brief if row["data"] in TESTS],
        patients=[r for r in brief if "PTB-XL, " in r["data"] and r["enrolled"] in ("5", "1650")],
        everything=rows,
        old_gallery=[
            {key: row[key] for key in ("data", "enrolled", f"`identify` in {RELEASE}")}
            | {"the same gallery today": both(own, "FPIR", "FNIR")}
            for row, own in zip(rows, kept, strict=False)
        ],
        low_passed=[{"named %": RELEASE} | filters_before, {"named %": "today"} | filters],
    )


if __name__ == "__main__":
    main()
