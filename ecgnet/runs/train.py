"""Train a config's model, and its rivals, and write the run's folder."""

import logging
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.models.checkpoint import Checkpoint
from ecgnet.runs.outputs import begin, write_results, write_run
from ecgnet.runs.system import System
from ecgnet.targets import build

log = logging.getLogger(__name__)


def train(config: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Run a resolved config, and return what metrics.json holds."""
    config, start = _starting_point(config)
    analyses = build(config["analyses"])
    shared: dict[str, Any] = config | {"rivals": {}, "analyses": {}}
    main = System(config, start)
    rivals = {
        folder / "rivals" / name: System(shared | rival | {"name": name})
        for name, rival in config["rivals"].items()
        if rival
    }
    log.info("Writing to %s; as hydra.run.dir it resumes this run", folder)
    outcomes = []
    for place, system in {folder: main, **rivals}.items():
        log.info("Running %s on %s", system.config["name"], system.data.corpus.name)
        outcome, checkpoint = system.train(place)
        begin(place)
        checkpoint.save(place / "model.ckpt")
        for leftover in place.glob("resume-*"):
            leftover.unlink()
        if system is not main:
            write_results(outcome, outcome.metrics, place)
        outcomes.append(outcome)
    return write_run(outcomes, analyses, config, folder)


def _starting_point(config: dict[str, Any]) -> tuple[dict[str, Any], Checkpoint | None]:
    """With `start_from`, the features and the encoders are that checkpoint's."""
    if not config["start_from"]:
        return config, None
    start = Checkpoint.load(str(config["start_from"]), config["trust"])
    model, stored = config["model"], start.config["model"]
    if "encoder" not in model or model["_target_"] != stored["_target_"]:
        raise EcgnetError(
            "start_from goes on from a siamese checkpoint; use it with model=siamese."
        )
    model = model | {key: stored[key] for key in ("encoder", "members")}
    return config | {"model": model, "features": start.config["features"]}, start
