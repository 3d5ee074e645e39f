"""Hydra's edge: compose a config from the command line, and hand it on as plain values."""

import os
import re
import secrets
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ecgnet.cli.failures import without_traceback
from ecgnet.errors import EcgnetError

PACKAGE = Path(__file__).parents[1]
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"
PATH_KEYS = ("data.root", "checkpoint", "start_from", "hydra.run.dir", "hydra.sweep.dir")
STORED_GROUPS = (
    "data.",
    "protocol.",
    "model.",
    "analyses.",
)  # evaluate takes these from the checkpoint


def launch(command: str, arguments: Sequence[str]) -> None:
    """Run `train` or `evaluate` with Hydra's overrides and flags."""
    sweep = bool({"-m", "--multirun"} & set(arguments))
    sys.argv[1:] = [_override(argument, command, sweep) for argument in arguments]
    sys.path.append(str(Path.cwd()))  # where a user's own models and corpora lie
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra leaves the errors to us
    # Passed on in the environment, which every kind of launcher shares with its jobs.
    os.environ["ECGNET_RUN"] = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(3)}"
    with without_traceback():
        try:
            hydra.main(str(CONF), command, version_base="1.3")(_job)()
        except (HydraException, OmegaConfBaseException) as error:
            raise EcgnetError(_sentence(error)) from error


def _job(config: DictConfig) -> float:
    """Returns the EER, which a sweeper can minimise."""
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    folder = Path(HydraConfig.get().runtime.output_dir)
    if root := (values.get("data") or {}).get("root"):
        values["data"]["root"] = str(Path(str(root)).expanduser().absolute())
    if "checkpoint" in values:
        from ecgnet.runs.evaluate import evaluate

        return evaluate(values, folder)["eer"]
    from ecgnet.runs.train import train

    return train(values, folder)["eer"]


def _override(argument: str, command: str, sweep: bool) -> str:
    """Quote paths, which Hydra's grammar would reject for an accent or a bracket."""
    key, equals, value = argument.partition("=")
    if (
        key.lstrip("+") in PATH_KEYS
        and value not in ("", "null")
        and not value.startswith(("'", '"'))
    ):
        several = sweep and not key.startswith("hydra") and not Path(value).exists()
        paths = [
            str(Path(path).expanduser()) if path.startswith("~") else path
            for path in (value.split(",") if several else [value])
        ]
        value = ",".join(
            "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), path) + "'"
            for path in paths
        )
    if command == "evaluate" and key.startswith(STORED_GROUPS):
        key = f"++{key}"
    return key + equals + value


def _sentence(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"There is no {group} called {name}; choose from {', '.join(error.options)}."
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} has no value; add {error.full_key}=PATH to the command."
    lines = [line.strip(" .") for line in str(error).splitlines() if line.strip()]
    return f"{'; '.join(lines[:2])}."
