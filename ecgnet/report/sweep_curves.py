"""Each number that a sweep varied, as a curve of rank-1 and of the EER."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecgnet.evaluation.comparison import BETTER, Cell, Comparison, Task
from ecgnet.evaluation.findings import Chart, Finding, Series
from ecgnet.evaluation.settings import FlatConfig, identity, only, settings_of
from ecgnet.report.wording import FIGURE_NAMES

LOG_SPAN = 15  # positive values that span this ratio get a logarithmic axis


@dataclass(frozen=True)
class _Point:
    task: Task
    cell: Cell
    settings: FlatConfig


def sweep_curves(comparison: Comparison) -> list[Finding]:
    points = [
        _Point(task, cell, settings_of(cell.runs[0]))
        for task in comparison.tasks
        for cell in task.cells
    ]
    values = defaultdict(set)
    for key, value in (item for point in points for item in point.settings.items()):
        if _is_number(value):
            values[key].add(value)
    text = "Only this setting changes along a line. A band is the standard deviation over seeds."
    return [
        Finding(f"By {key}", text, charts=charts)
        for key in values
        if len(values[key]) > 1 and (charts := [*_charts(key, points)])
    ]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _charts(key: str, points: Sequence[_Point]) -> Iterator[Chart]:
    lines = defaultdict(list)
    for point in (point for point in points if _is_number(point.settings.get(key))):
        rest = identity(only(point.settings, key.__ne__))
        lines[_without(key, point.task.name), point.cell.metrics["model"], rest].append(point)
    tasks = defaultdict(list)
    for (task, *_), line in lines.items():
        if len({point.settings[key] for point in line}) > 1:
            tasks[task].append(sorted(line, key=lambda point: point.settings[key]))
    for number, (task, own) in enumerate(tasks.items(), 1):
        x = [point.settings[key] for line in own for point in line]
        logarithmic = 0 < LOG_SPAN * min(x) <= max(x)
        for figure in BETTER:
            yield Chart(
                re.sub(r"\W", "_", f"curve_{key}_{figure}") + f"_{number}" * (len(tasks) > 1),
                task,
                key,
                f"{FIGURE_NAMES[figure]} (%)",
                [_series(key, figure, line) for line in own],
                "log" if logarithmic else "linear",
            )


def _series(key: str, figure: str, line: Sequence[_Point]) -> Series:
    return Series(
        _without(key, line[0].cell.experiment),
        [point.settings[key] for point in line],
        [point.cell.mean(figure) for point in line],
        "marked",
        spread=np.array([point.cell.deviation(figure) for point in line], float),
    )


def _without(key: str, name: str) -> str:
    return re.sub(rf" {re.escape(key)}=\S+", "", name)
