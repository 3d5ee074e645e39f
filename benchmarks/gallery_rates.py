"""The error rates that a model's thresholds really give: python benchmarks/gallery_rates.py

People are enrolled from their first recording, in galleries drawn at random. Strangers probe with
all their recordings, and enrolled people with those of later sessions; a refused one is a miss.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ecgnet.data.corpora.ecgid import EcgId
from ecgnet.data.corpora.heartprint import Heartprint
from ecgnet.data.corpus import Corpus, Entry
from ecgnet.gallery.intake import Described, Item, describe_all
from ecgnet.gallery.model import Model
from ecgnet.gallery.roster import FALSE_ALARM_RATE, Roster
from ecgnet.report.tables import as_markdown

FMRS = (0.01, 0.001)
DRAWS = 20  # times that everyone is dealt out into galleries


def described(corpus: Corpus, model: Model) -> dict[Entry, Described | None]:
    """None for a refused recording. Copies of an earlier recording are left out."""
    found, digests = {}, set()
    entries = corpus.entries()
    items = [Item(corpus.read(entry), {}, entry.subject, entry.name) for entry in entries]
    for entry, outcome in zip(entries, describe_all(items, model)[1], strict=True):
        if not isinstance(outcome, Described):
            found[entry] = None
        elif outcome.digest not in digests:
            found[entry] = outcome
            digests.add(outcome.digest)
    return found


def rates(found: dict[Entry, Described | None], model: Model, size: int) -> dict[str, float]:
    usable = {entry: outcome.description for entry, outcome in found.items() if outcome}
    first = {entry.subject: entry for entry in reversed(usable)}
    later = [e for e in found if e.subject in first and e.session != first[e.subject].session]
    probes, subjects = np.stack([*usable.values()]), np.array([e.subject for e in usable])
    row_of = {entry: row for row, entry in enumerate(usable)}
    errors: dict[str, list[Sequence[bool]]] = defaultdict(list)
    rng = np.random.default_rng(0)
    for _ in range(DRAWS if size > 1 else 1):
        dealt = rng.permutation(sorted(first))[: len(first) // size * size]
        for people in dealt.reshape(-1, size).tolist():
            roster = Roster(model, people, np.stack([usable[first[p]] for p in people]))
            scores = model.compare(probes, roster.templates)
            strangers = scores[~np.isin(subjects, people)]
            own, best = np.full((2, len(later)), -np.inf)
            for i, entry in enumerate(later):
                if entry.subject in people and entry in row_of:
                    row = scores[row_of[entry]]
                    own[i], best[i] = row[roster.numbers[entry.subject]], row.max()
            enrolled = [entry.subject in people for entry in later]
            own, best = own[enrolled], best[enrolled]
            for fmr in FMRS:
                threshold = model.calibration.threshold(fmr)
                errors[f"verify at {fmr:g}: false match %"].append(strangers.ravel() >= threshold)
                errors[f"verify at {fmr:g}: miss %"].append(own < threshold)
            threshold = roster.search_threshold(FALSE_ALARM_RATE)
            errors["identify: false alarm %"].append(strangers.max(1) >= threshold)
            errors["identify: miss %"].append((own < threshold) | (own < best))
    return {name: 100 * float(np.concatenate(parts).mean()) for name, parts in errors.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="lead1")
    model, rows = Model.load(parser.parse_args().model), []
    for corpus in (Heartprint(), EcgId()):
        found = described(corpus, model)
        n_people = len({entry.subject for entry, outcome in found.items() if outcome})
        for size in (1, 10, n_people // 2):
            rows.append({"data": corpus.name, "enrolled": size} | rates(found, model, size))
    print(as_markdown(rows))


if __name__ == "__main__":
    main()
