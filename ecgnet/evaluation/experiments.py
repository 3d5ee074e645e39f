"""Sort finished runs into tasks and experiments, and name each by what sets it apart."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from scipy.cluster.hierarchy import DisjointSet

from ecgnet.evaluation.comparison import Cell, Comparison, Task
from ecgnet.evaluation.results import Result, digest_of_names
from ecgnet.evaluation.settings import (
    STRESS_KEYS,
    TASK_KEYS,
    FlatConfig,
    differences,
    identity,
    label,
    only,
    settings_of,
    within,
)

T = TypeVar("T")


def comparison_of(results: Sequence[Result]) -> Comparison:
    runs = [
        _Run(r, split, settings_of(r)) for r, split in zip(results, _splits(results), strict=True)
    ]
    columns = _by_task(runs)
    names = _experiment_names(columns)
    tasks = [
        Task(name, [_cell(*item) for item in _grouped(column, names.__getitem__).items()])
        for name, column in zip(_task_names(columns), columns, strict=True)
    ]
    return Comparison([*dict.fromkeys(names[run] for run in runs)], tasks)


@dataclass(frozen=True, eq=False)
class _Run:
    result: Result
    split: str
    settings: FlatConfig

    @property
    def config(self) -> dict[str, Any]:
        return self.result.metrics.get("config", {})

    @property
    def model(self) -> tuple[str, Any]:
        """A checkpoint stands for all the settings that it was trained with."""
        return self.result.metrics["model"], self.config.get("checkpoint")

    @property
    def task_settings(self) -> FlatConfig:
        return only(self.settings, lambda key: within(key, TASK_KEYS))

    @property
    def task(self) -> str:
        """Equal for the splits that seeds draw of one task."""
        metrics = self.result.metrics
        if metrics.get("outside"):
            return self.config.get("task") or self.split
        people_are_drawn = self.settings.get("data.split")
        return identity(self.task_settings) + ("" if people_are_drawn else metrics["task"])

    @property
    def repetition(self) -> tuple[object, ...]:
        drawn_by = (self.config.get("data") or {}).get("split_seed")
        return self.result.metrics["seed"], drawn_by


def _cell(experiment: str, runs: Sequence[_Run]) -> Cell:
    return Cell(experiment, [run.result for run in runs], frozenset(run.split for run in runs))


def _grouped(items: Iterable[T], key: Callable[[T], Any]) -> dict[Any, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _splits(results: Sequence[Result]) -> list[str]:
    """An outside system knows no samples, so it takes the split that has its probes' names."""
    known = defaultdict(set)
    if any(result.metrics.get("outside") for result in results):
        for result in (result for result in results if not result.metrics.get("outside")):
            known[digest_of_names(result.scores)].add(result.metrics["split"])
    own = [result.metrics["split"] for result in results]
    return [next(iter(known[split])) if len(known[split]) == 1 else split for split in own]


def _by_task(runs: Sequence[_Run]) -> list[list[_Run]]:
    """Runs of one task have its name, and either its settings or one of its splits."""
    named = _grouped((run for run in runs if run.config.get("task")), lambda run: run.split)

    def name_of(run: _Run) -> str | None:
        """A run without a name takes that of its split, if the split has only one."""
        names = {other.config["task"] for other in named.get(run.split, ())}
        return run.config.get("task") or (names.pop() if len(names) == 1 else None)

    links = DisjointSet()
    for run in runs:
        ends = (name_of(run), run.task), (name_of(run), run.split)
        for end in ends:
            links.add(end)
        links.merge(*ends)
    return [*_grouped(runs, lambda run: links[name_of(run), run.split]).values()]


def _task_names(columns: Sequence[Sequence[_Run]]) -> list[str]:
    def plain_name(column: Sequence[_Run]) -> str:
        given = next(filter(None, (run.config.get("task") for run in column)), None)
        metrics = _representative(column).result.metrics
        return given or ", ".join(filter(None, (metrics["corpus"], metrics["protocol"])))

    names = []
    for column in columns:
        namesakes = [c for c in columns if plain_name(c) == plain_name(column)]
        own = _representative(column).task_settings
        keys = differences(own, [_representative(c).task_settings for c in namesakes])
        varied = _varied(column)
        names.append(label(plain_name(column), own, [key for key in keys if key not in varied]))
    return _numbered(names)


def _representative(column: Sequence[_Run]) -> _Run:
    return next((run for run in column if run.task_settings), column[0])


def _varied(runs: Sequence[_Run]) -> set[str]:
    """The keys of the data and the protocol in which these runs differ."""
    known = [run.task_settings for run in runs if run.task_settings]
    distinct = [*{identity(settings): settings for settings in known}.values()]
    return {key for own in distinct for key in differences(own, distinct)}


def _experiment_names(columns: Sequence[Sequence[_Run]]) -> dict[_Run, str]:
    """The data's settings are an experiment's own only where it shares a task with a variant."""
    experiments: dict[Hashable, tuple[_Run, FlatConfig]] = {}
    keys: dict[_Run, Hashable] = {}
    for column in columns:
        met: Counter[Hashable] = Counter()
        for variants in _grouped(column, lambda run: run.model).values():
            varied = _varied(variants)
            for run in variants:
                own = {
                    k: v for k, v in run.settings.items() if k in varied or not within(k, TASK_KEYS)
                }
                # A seed that comes again is no repetition, so it starts another row.
                again = (run.model, identity(own), run.repetition)
                keys[run] = (run.model, identity(own), met[again])
                met[again] += 1
                experiments.setdefault(keys[run], (run, own))

    everyone = [*experiments.values()]
    names = [_name(run, own, everyone) for run, own in everyone]
    counts = Counter(names)
    names = [
        f"{name} ({run.result.folder.name})" if counts[name] > 1 and run.result.folder else name
        for name, (run, _) in zip(names, everyone, strict=True)
    ]
    by_key = dict(zip(experiments, _numbered(names), strict=True))
    return {run: by_key[key] for run, key in keys.items()}


def _name(run: _Run, own: FlatConfig, everyone: Sequence[tuple[_Run, FlatConfig]]) -> str:
    """The model's name, how it differs from its namesakes, and how its stress differs from any."""
    name, checkpoint = run.model
    variants = [
        # An earlier release stored less, so only what both have stored can be said to differ.
        settings if bool(other.config) == bool(run.config) else own | settings
        for other, settings in everyone
        if other.model == run.model
    ]
    stress = only(own, lambda key: within(key, STRESS_KEYS) and own[key] is not None)
    keys = {*differences(own, variants), *differences(stress, [s for _, s in everyone])}
    if checkpoint and any(
        other.model[0] == name and other.model != run.model for other, _ in everyone
    ):
        keys.add("checkpoint")
    shown = [key for key in own if key in keys and (key in stress or not within(key, STRESS_KEYS))]
    return label(name, own, shown)


def _numbered(names: Sequence[str]) -> list[str]:
    """With a number after each name that has come before."""
    earlier = (names[:place].count(name) for place, name in enumerate(names))
    return [f"{name} #{n + 1}" if n else name for name, n in zip(names, earlier, strict=True)]
