"""Identification when some probes come from people who are not enrolled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgnet.evaluation.findings import Analysis, Finding
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.metrics import mean_interval
from ecgnet.evaluation.outcome import Outcome

TITLE = "Open-set identification"


@dataclass(frozen=True)
class Fold:
    """Best scores against a gallery that lacks some people."""

    calibration: np.ndarray  # of the missing people's enrolment recordings
    probes: np.ndarray
    stranger: np.ndarray  # for each probe, whether its person is missing
    right: np.ndarray  # and whether its person came first


def threshold_for(rate: float, strangers: np.ndarray) -> float:
    """The score that a new stranger exceeds with at most this probability, or else the highest."""
    allowed = max(1, int(rate * (len(strangers) + 1)))
    return float(np.sort(strangers)[-allowed])


@dataclass(frozen=True)
class OpenSet(Analysis):
    """Each of `folds` groups of people is left out of the gallery in turn."""

    rates: Sequence[float] = (0.01, 0.1)
    folds: int = 4

    def __call__(self, outcomes: Sequence[Outcome]) -> list[Finding]:
        outcome = outcomes[0]
        run = outcome.runs[0]
        if len(run.enrolled) < 2 * self.folds:
            return [Finding(TITLE, f"Not measured: it needs {2 * self.folds} enrolled people.")]
        order = np.random.default_rng(outcome.data.seed).permutation(run.people[run.enrolled])
        folds = [_without(outcome, set(order[i :: self.folds])) for i in range(self.folds)]
        stranger = np.concatenate([fold.stranger for fold in folds])
        right = np.concatenate([fold.right for fold in folds])
        people = np.tile(run.scores.labels, self.folds)
        if not stranger.any():
            return [Finding(TITLE, "Not measured: no enrolled person has a probe.")]

        rows = []
        for rate in self.rates:
            others = (
                np.concatenate([f.calibration for f in folds if f is not fold]) for fold in folds
            )
            alarms = np.concatenate(
                [f.probes > threshold_for(rate, c) for f, c in zip(folds, others, strict=True)]
            )
            row: dict[str, object] = {"false alarms asked %": 100 * rate}
            for name, events, among in (
                ("false alarms", alarms, stranger),
                ("misses", ~(alarms & right), ~stranger),
            ):
                row[f"{name} %"] = 100 * events[among].mean()
                row[f"{name}, 95% interval"] = [
                    100 * v for v in mean_interval(events[among], people[among])
                ]
            rows.append(row)
        n_calibration = sum(len(fold.calibration) for fold in folds[1:])
        text = (
            f"Each of {self.folds} groups of people is left out in turn, and a classifier is "
            "trained again without it. The threshold is fixed beforehand on the enrolment "
            f"recordings of the other groups' strangers, about {n_calibration} of them, which "
            f"cannot set a rate below {100 / (n_calibration + 1):.1f}%. A miss is an enrolled "
            "person's probe that is refused, below the threshold or wrongly named."
        )
        return [Finding(TITLE, text, rows)]


def _without(outcome: Outcome, strangers: set[str]) -> Fold:
    everyone = outcome.data
    data = everyone.enrolling(set(everyone.people) - strangers)
    run = Harness(outcome.model if outcome.model.enrols_strangers else outcome.refit(data), data)
    calibration = [e for e in everyone.enrolment if e.subject in strangers and e.patterns]
    scores = np.nan_to_num(run.score(everyone.probes), nan=-np.inf)
    subjects = np.array([probe.subject for probe in everyone.probes])
    best = scores.max(1)
    right = np.where(subjects[:, None] == run.people, -np.inf, scores).max(1) < best
    stranger = np.isin(subjects, list(strangers))
    return Fold(np.nanmax(run.score(calibration), axis=1), best, stranger, right)
