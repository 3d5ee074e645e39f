"""Compare finished runs that share a split."""

import json
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.evaluation.findings import Chart, Finding, Series
from ecgnet.evaluation.metrics import (
    Trials,
    equal_error_rate,
    interval,
    resample,
)
from ecgnet.evaluation.scores import FORMAT_VERSION, Scores
from ecgnet.evaluation.wording import describe

FIGURES = {"rank1": "rank-1", "rank5": "rank-5", "eer": "EER", "auc": "AUC"}


@dataclass(frozen=True)
class Result:
    metrics: dict[str, Any]
    scores: Scores

    @classmethod
    def load(cls, folder: Path) -> Self:
        try:
            metrics = json.loads((folder / "metrics.json").read_bytes())
            newer = metrics["format_version"] > FORMAT_VERSION
            result = None if newer else cls(metrics, Scores.load(folder / "scores.npz"))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise EcgnetError(
                f"{folder} holds no finished run; give a folder with metrics.json and scores.npz."
            ) from error
        if result is None:
            raise EcgnetError(f"{folder} is in a newer format; upgrade ecgnet to open it.")
        return result


def group_seeds(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Runs that differ in their seed alone, under a name that says what else differs."""
    models: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        models[result.metrics["model"]][json.dumps(_settings(result))].append(result)
    groups = {}
    for model, variants in models.items():
        settings = [_settings(runs[0]) for runs in variants.values()]
        for own, runs in zip(settings, variants.values(), strict=True):
            changes = [f"{k}={v}" for k, v in own.items() if any(s.get(k) != v for s in settings)]
            groups[" ".join([model, *changes])] = runs
    return groups


def _settings(result: Result) -> dict[str, Any]:
    def flat(value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            return {key: str(value).rpartition(".")[2] if key.endswith("_target_") else value}
        return {
            k: v for name, item in value.items() for k, v in flat(item, f"{key}.{name}").items()
        }

    settings = flat(result.metrics.get("settings", {}), "") | {".leads": result.metrics["leads"]}
    return {key[1:].removesuffix("._target_"): value for key, value in settings.items()}


def splits_of(runs: Sequence[Result]) -> frozenset[str]:
    return frozenset(run.metrics["split"] for run in runs)


def _mixes_splits(runs: Sequence[Result]) -> bool:
    """Seeds may draw different splits of one task, but one seed may not."""
    tasks, seeds = ({run.metrics[key] for run in runs} for key in ("task", "seed"))
    return len(splits_of(runs)) > (len(seeds) if len(tasks) == 1 else 1)


def compare(results: Sequence[Result]) -> list[Finding]:
    """The table, best first; differences from the best; and any breakdowns."""
    groups = group_seeds(results)
    (name, runs), *others = groups.items()
    odd = next((other for other, own in others if splits_of(own) != splits_of(runs)), None)
    if odd or any(_mixes_splits(own) for own in groups.values()):
        raise EcgnetError(
            f"The runs of {name} and {odd or name} enrolled or probed different recordings, so "
            "they cannot be ranked; run them with the same data, protocol and seeds."
        )
    groups = dict(sorted(groups.items(), key=lambda group: -_values(group[1], "rank1").mean()))
    return [_table(groups), _differences(groups), *_breakdowns(groups)]


def _values(runs: Sequence[Result], key: str) -> np.ndarray:
    return 100 * np.array([run.metrics[key] for run in runs])


def _table(groups: dict[str, list[Result]]) -> Finding:
    rows, cmc, det = [], [], []
    for name, runs in groups.items():
        row: dict[str, Any] = {"model": name, "seeds": len(runs)}
        for key, label in FIGURES.items():
            row[f"{label} %"] = _values(runs, key).mean()
            if key in ("rank1", "eer") and any(len(own) > 1 for own in groups.values()):
                row[f"{label} sd %"] = _values(runs, key).std(ddof=1) if len(runs) > 1 else None
        rows.append(row | {"saw these people": "yes" if runs[0].metrics["seen_people"] else "no"})
        rates = _values(runs, "cmc").mean(0)
        cmc.append(Series(name, 1 + np.arange(len(rates)), rates))
        det.append(det_series(name, [run.metrics for run in runs]))
    first = next(iter(groups.values()))[0].metrics
    text = (
        f"{describe(first, with_model=False)} Means over seeds, and their standard deviation (sd)."
    )
    return Finding("Comparison", text, rows, curves(cmc, det, "comparison_"))


def det_series(name: str, metrics: Sequence[dict[str, Any]]) -> Series:
    """One line for each run."""
    fmr, fnmr = (
        np.concatenate([[*m["det"][key], np.nan] for m in metrics]) for key in ("fmr", "fnmr")
    )
    return Series(name, 100 * fmr, 100 * fnmr)


def curves(cmc: Sequence[Series], det: Sequence[Series], prefix: str = "") -> list[Chart]:
    return [
        Chart(f"{prefix}cmc", "Identification (CMC)", "rank", "identified (%)", cmc, "log"),
        Chart(
            f"{prefix}det",
            "Verification (DET)",
            "false matches (%)",
            "false non-matches (%)",
            det,
            "probit",
        ),
    ]


def _differences(groups: dict[str, list[Result]]) -> Finding:
    """All models meet the same resampled people, so what people have in common cancels."""
    trials = {name: [Trials.of(run.scores) for run in runs] for name, runs in groups.items()}
    best, *others = groups
    present = trials[best][0].rank_counts.sum(1) > 0
    counts = np.vstack([present, resample(present)])  # the first row is the people as they are
    figures = {
        name: np.mean([_rank1_and_eer(t, counts) for t in own], 0) for name, own in trials.items()
    }
    rows = []
    for name in others:
        row: dict[str, Any] = {"model": name}
        for label, difference in zip(
            ("rank-1", "EER"), 100 * (figures[name] - figures[best]), strict=True
        ):
            row |= {f"{label} %": difference[0], f"{label}, 95% interval": interval(difference[1:])}
        rows.append(row)
    text = (
        f"Each model minus {best}, in points, on the scores in scores.npz, with people resampled."
    )
    return Finding("Paired differences", text, rows)


def _rank1_and_eer(trials: Trials, counts: np.ndarray) -> np.ndarray:
    ranks = counts @ trials.rank_counts
    return np.stack([ranks[:, 0] / ranks.sum(1), equal_error_rate(*trials.resampled_det(counts))])


def _breakdowns(groups: dict[str, list[Result]]) -> list[Finding]:
    findings = []
    for kind, levels in next(iter(groups.values()))[0].metrics["breakdowns"].items():
        rates = {
            name: [
                _level_rank1([run.metrics["breakdowns"][kind].get(level) for run in runs])
                for level in levels
            ]
            for name, runs in groups.items()
        }
        rows = [
            {"model": name}
            | {f"{level} (%)": rate for level, rate in zip(levels, own, strict=True)}
            for name, own in rates.items()
        ]
        series = [
            Series(name, range(len(levels)), np.array(own, float), "marked")
            for name, own in rates.items()
        ]
        label = kind.replace("_", " ")
        chart = Chart(
            f"comparison_{kind}",
            f"Rank-1 by {label}",
            label,
            "rank-1 (%)",
            series,
            x_ticks=list(levels),
        )
        findings.append(
            Finding(f"Rank-1 by {label}", "A group with no probes is empty.", rows, [chart])
        )
    return findings


def _level_rank1(summaries: Sequence[dict[str, Any] | None]) -> float | None:
    rates = [summary["rank1"] for summary in summaries if summary and summary["n_probes"]]
    return 100 * float(np.mean(rates)) if rates else None
