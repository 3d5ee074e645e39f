"""Callbacks, loggers and learning curves. No logger here reaches a network."""

import csv

import pytest
import yaml
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ecgnet.runs.callbacks import read_history
from tests.support import SMALL, command, figures, run

MLP = ["model=mlp", "model.epochs=3", "model.hidden=[8]", *SMALL]
QUICK = [*MLP, "analyses.open_set=null"]


def test_callbacks_watch_the_main_fit_and_leave_the_refits_alone(tmp_path):
    callbacks = [
        "callbacks=[checkpoint,early_stopping,lr_monitor]",
        "model.validation_share=0.2",
        "trainer.log_every_n_steps=1",
    ]
    metrics = run("train", tmp_path, *MLP, *callbacks, "callbacks.checkpoint.monitor=val_loss")
    assert metrics["analyses"]["open_set"]["Open-set identification"]
    assert len(list(tmp_path.glob("checkpoints/*.ckpt"))) == 1
    assert {"val_loss", "val_accuracy"} <= read_history(tmp_path)[-1].keys()
    assert "lr-AdamW" in (tmp_path / "logs/version_0/metrics.csv").read_text()


def test_a_run_logs_each_epoch_and_reports_its_curves_settings_and_figures(tmp_path):
    own = "model.optimiser={_target_:torch.optim.RMSprop,_partial_:true}"
    metrics = run("train", tmp_path, *QUICK, own, "callbacks=early_stopping")
    log = (tmp_path / "ecgnet.log").read_text("utf-8")
    assert [f"Epoch {number} of 3: train_loss" in log for number in (1, 2, 3)] == [True] * 3
    assert "EarlyStopping is left out, since nothing validates" in log
    assert "Learning curves" in (tmp_path / "report.html").read_text("utf-8")

    logs = tmp_path / "logs/version_0"
    assert yaml.safe_load((logs / "hparams.yaml").read_text())["model"]["hidden"] == [8]
    with (logs / "metrics.csv").open() as file:
        assert float([*csv.DictReader(file)][-1]["test_eer"]) == metrics["eer"]
    again = run("evaluate", tmp_path / "again", f"checkpoint={tmp_path}")
    assert figures(again) == figures(metrics)


def test_a_figure_that_is_never_logged_gets_one_sentence(tmp_path, capsys):
    watch = ["callbacks=early_stopping", "callbacks.early_stopping.monitor=luck"]
    assert command("train", *QUICK, *watch, f"hydra.run.dir={tmp_path}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "`luck`" in line and "train_loss" in line


def test_tensorboard(tmp_path):
    metrics = run("train", tmp_path, *QUICK, "logger=tensorboard")
    events = EventAccumulator(str(tmp_path / "logs/version_0")).Reload()
    assert len(events.Scalars("train_loss")) == 3
    assert events.Scalars("test_eer")[0].value == pytest.approx(metrics["eer"])
    assert "hidden" in (tmp_path / "logs/version_0/hparams.yaml").read_text()


def test_mlflow(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.chdir(tmp_path)
    from mlflow import MlflowClient

    metrics = run("train", tmp_path / "run", *QUICK, "logger=mlflow")
    client = MlflowClient("sqlite:///mlflow.db")
    (tracked,) = client.search_runs([client.get_experiment_by_name("ecgnet").experiment_id])
    assert (tracked.info.status, tracked.data.params["model/epochs"]) == ("FINISHED", "3")
    assert tracked.data.metrics["test_eer"] == metrics["eer"]


def test_wandb(tmp_path, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    for folder in ("WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(folder, str(tmp_path))
    import wandb

    run("train", tmp_path, *QUICK, "logger=wandb")
    assert wandb.run is None
    wandb.teardown()
    (record,) = tmp_path.glob("wandb/offline-run-*/*.wandb")
    for name in (b"test_eer", b"train_loss", b"ecgnet.models.mlp.Mlp"):
        assert name in record.read_bytes()
