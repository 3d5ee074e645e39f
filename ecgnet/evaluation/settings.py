"""A run's config as flat keys, and names that say how runs differ."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgnet.evaluation.results import Result

FlatConfig = dict[str, Any]  # by dotted key; a `_target_` stands under its parent's key

TASK_KEYS = ("data", "protocol")
STRESS_KEYS = ("probe", "enrolment")
# These draw another repetition of an experiment, or cannot change its scores.
IGNORED_KEYS = (
    *("seed", "data.split_seed"),
    *("name", "task", "analyses", "rivals", "logger", "num_workers", "trust"),
    *("data.download", "data.url"),
)


def settings_of(result: Result) -> FlatConfig:
    """Results of the first two releases hold only their model, features and leads."""
    metrics = result.metrics
    config = metrics.get("config") or metrics.get("settings", {}) | {"leads": metrics["leads"]}
    return {key: value for key, value in _flat(config).items() if not within(key, IGNORED_KEYS)}


def _flat(config: Mapping[str, Any], prefix: str = "") -> FlatConfig:
    settings: FlatConfig = {}
    for name, value in config.items():
        if isinstance(value, dict) and value:
            settings |= _flat(value, f"{prefix}{name}.")
        elif name == "_target_":
            settings[prefix[:-1]] = value
        elif name != "_partial_":
            settings[f"{prefix}{name}"] = value
    return settings


def within(key: str, groups: Sequence[str]) -> bool:
    """Whether `key` is one of the `groups`, or lies inside one."""
    return any(key == group or key.startswith(f"{group}.") for group in groups)


def only(settings: FlatConfig, chosen: Callable[[str], bool]) -> FlatConfig:
    return {key: value for key, value in settings.items() if chosen(key)}


def identity(settings: FlatConfig) -> str:
    """Equal for the same settings. A key that is null or empty is as one that is absent."""
    given = {key: value for key, value in settings.items() if _given(value) is not None}
    return json.dumps(given, sort_keys=True)


def _given(value: Any) -> Any:
    return None if value in ([], {}) else value


def differences(own: FlatConfig, others: Sequence[FlatConfig]) -> list[str]:
    """The keys of `own` that tell it from any of the `others`.

    Where two classes differ, their names say enough, and their arguments are passed over.
    """

    def differs(key: str, other: FlatConfig) -> bool:
        owners = [name for name in own if key.startswith(f"{name}.")]
        alike = all(other.get(name) == own[name] for name in owners)
        return alike and _given(other.get(key)) != _given(own[key])

    return [key for key in own if any(differs(key, other) for other in others)]


def label(name: str, settings: FlatConfig, keys: Sequence[str]) -> str:
    return " ".join([name, *(f"{key}={_shown(settings[key])}" for key in keys)])


def _shown(value: Any) -> str:
    """As it would be typed, but a class without its module, and a path without its start."""
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    if isinstance(value, dict) and "_target_" in value:  # a corpus of train_on
        share = f":{value['share']}" if value.get("share") else ""
        return _shown(value.get("root") or value["_target_"]) + share
    if not isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if Path(value).is_absolute():
        return "/".join(Path(value).parts[-3 if Path(value).suffix else -2 :]).lstrip("/")
    module, _, name = value.rpartition(".")
    return name if module and name[:1].isupper() and name.isidentifier() else value
