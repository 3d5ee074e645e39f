"""Identification when some probes come from people who are not enrolled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgnet.evaluation.findings import Analysis, Finding
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.outcome import Outcome
from ecgnet.evaluation.strangers import TITLE, error_row
from ecgnet.scoring.open_set import Searches


@dataclass(frozen=True)
class PartialGallery:
    """A gallery that lacks some people."""

    calibration: np.ndarray  # the best scores of the missing people's enrolment recordings
    searches: Searches  # of all probes


def threshold_for(rate: float, strangers: np.ndarray) -> float:
    """The score that a new stranger exceeds with at most this probability, or else the highest."""
    allowed = max(1, int(rate * (len(strangers) + 1)))
    return float(np.sort(strangers)[-allowed])


@dataclass(frozen=True)
class OpenSet(Analysis):
    """False alarms (FPIR) and misses (FNIR), with groups of people left out of the gallery in turn.

    Args:
        rates: the false-alarm rates for which thresholds are set.
        folds: the number of groups.
    """

    rates: Sequence[float] = (0.01, 0.1)
    folds: int = 4

    def left_out(self, run: Harness) -> list[frozenset[str]]:
        if len(run.enrolled) < 2 * self.folds:
            return []
        order = np.random.default_rng(run.data.seed).permutation(run.people[run.enrolled])
        return [frozenset(order[i :: self.folds].tolist()) for i in range(self.folds)]

    def __call__(self, outcomes: Sequence[Outcome]) -> list[Finding]:
        outcome = outcomes[0]
        run = outcome.runs[0]
        if not (groups := self.left_out(run)):
            return [Finding(TITLE, f"Not measured: it needs {2 * self.folds} enrolled people.")]
        folds = [_without(outcome, strangers) for strangers in groups]
        searches = Searches.join(fold.searches for fold in folds)
        if not searches.stranger.any():
            return [Finding(TITLE, "Not measured: no enrolled person has a probe.")]

        rows, people = [], np.tile(run.scores.labels, self.folds)
        others = [np.concatenate([f.calibration for f in folds if f is not own]) for own in folds]
        for rate in self.rates:
            thresholds = np.nextafter([threshold_for(rate, scores) for scores in others], np.inf)
            each = np.repeat(thresholds, len(run.scores.probes))
            rows.append({"false alarms asked %": 100 * rate} | error_row(searches, each, people))
        n_calibration = sum(len(fold.calibration) for fold in folds[1:])
        text = (
            f"Each of {self.folds} groups of people is left out in turn, and a classifier is "
            "trained again without it. The threshold is fixed beforehand on the enrolment "
            f"recordings of the other groups' strangers, about {n_calibration} of them, which "
            f"cannot set a rate below {100 / (n_calibration + 1):.1f}%. A miss is an enrolled "
            "person's probe that is refused, below the threshold or wrongly named."
        )
        if outcome.seen_people and outcome.model.enrols_strangers:
            text += (
                " This model has learnt from the strangers too, though not from their probes; set "
                "data.split to measure it on people whom it never saw."
            )
        return [Finding(TITLE, text, rows)]


def _without(outcome: Outcome, strangers: frozenset[str]) -> PartialGallery:
    everyone, run = outcome.data, outcome.without[strangers]
    calibration = [e for e in everyone.enrolment if e.subject in strangers and e.patterns]
    best = np.nanmax(run.score(calibration), axis=1)
    return PartialGallery(best, run.scores.searches)
