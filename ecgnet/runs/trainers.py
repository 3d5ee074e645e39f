"""Lightning trainers for a run. A fit that was killed goes on from its last whole epoch."""

import logging
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException

from ecgnet.errors import EcgnetError
from ecgnet.models.checkpoint import is_whole
from ecgnet.targets import build

log = logging.getLogger(__name__)

SAVE_INTERVAL_S = 5  # epochs that are over sooner are not worth a file each


def quieten_lightning() -> None:
    """Its notes on hardware, tips and workers would bury the results."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", module=r"lightning\.")


class SaveForResume(Callback):
    def __init__(self, path: Path) -> None:
        self.path, self.saved_at = path, time.monotonic()

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        quieten_lightning()  # again, since this may be a new process

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        due = trainer.current_epoch == 0 or time.monotonic() - self.saved_at > SAVE_INTERVAL_S
        if trainer.strategy.broadcast(due):
            partial = self.path.with_suffix(".partial")
            trainer.save_checkpoint(partial, weights_only=False)
            if trainer.is_global_zero:
                partial.replace(self.path)
            self.saved_at = time.monotonic()


class ResumingTrainer(Trainer):
    resume_path: Path | None = None

    def fit(self, model: LightningModule, *args: Any, **kwargs: Any) -> None:
        path = self.resume_path
        if path and path.exists():
            if is_whole(path.read_bytes()):
                log.info("Resuming from %s", path)
                kwargs |= {"ckpt_path": path, "weights_only": True}
            else:
                log.warning("%s is damaged, so the fit starts again", path)
        super().fit(model, *args, **kwargs)


@dataclass(frozen=True)
class Trainers:
    """Makes a trainer for each fit. With a `resume_path`, it also logs and shows progress."""

    settings: dict[str, Any]  # the `trainer` config; a null leaves the choice to the model
    logger: dict[str, Any] | None = None
    resume_path: Path | None = None

    def __call__(self, max_epochs: int = 1, **needs: Any) -> Trainer:
        quieten_lightning()
        settings = {key: value for key, value in build(self.settings).items() if value is not None}
        settings = {"max_epochs": max_epochs, **settings, **needs}
        settings |= {"enable_checkpointing": False, "enable_model_summary": False, "logger": False}
        settings.setdefault("enable_progress_bar", bool(self.resume_path) and sys.stdout.isatty())
        if self.resume_path:
            folder = self.resume_path.parent
            settings["callbacks"] = [
                *settings.get("callbacks", ()),
                SaveForResume(self.resume_path),
            ]
            settings["logger"] = build(self.logger, save_dir=folder) if self.logger else False
        try:
            trainer = ResumingTrainer(**settings)
        except (MisconfigurationException, TypeError, ValueError) as error:
            reason = " ".join(str(error).split())
            raise EcgnetError(
                f"The trainer cannot start here ({reason}); try trainer=cpu."
            ) from error
        trainer.resume_path = self.resume_path
        return trainer

    @property
    def device(self) -> torch.device:
        return Trainers(self.settings)().strategy.root_device
