"""Sweeps, launchers, and trainings that are cut short."""

import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from ecgnet.models.siamese import Siamese
from ecgnet.runs import callbacks
from tests.support import ROOT, SMALL, TINY_SIAMESE, command, run

QUICK = [*SMALL, "analyses.open_set=null"]


def table_in(folder):
    with (folder / "comparison.csv").open() as file:
        return {row["model"]: row for row in csv.DictReader(file)}


def sweep(folder, *overrides):
    assert command("train", "-m", *overrides, *QUICK, f"hydra.sweep.dir={folder}", draw=False) == 0


def test_a_sweep_ends_with_one_comparison_over_seeds(tmp_path, capsys):
    sweep(tmp_path, "model=dbnn,lda", "seed=0,1")
    rank1 = [json.loads((tmp_path / f"{job}/metrics.json").read_text())["rank1"] for job in (0, 1)]
    table = table_in(tmp_path)
    assert {name: row["seeds"] for name, row in table.items()} == {"dbnn": "2", "lda": "2"}
    assert float(table["dbnn"]["rank-1 %"]) == pytest.approx(100 * np.mean(rank1))
    assert capsys.readouterr().out.count("Comparison.") == 1


def test_a_sweep_goes_on_after_a_job_that_cannot_work(tmp_path, capsys):
    models = ["model=heart_vector,lda", "features=windows"]
    assert command("train", "-m", *models, *QUICK, f"hydra.sweep.dir={tmp_path}", draw=False) == 2
    assert set(table_in(tmp_path)) == {"lda"}
    assert "did not finish: 0." in capsys.readouterr().err


def test_compare_names_what_differs_and_refuses_different_splits(tmp_path, capsys):
    sweep(tmp_path, "model=knn", "model.k=1,5", "protocol=cross_session,next_recording")
    assert set(table_in(tmp_path / "split-1")) == {"knn model.k=1", "knn model.k=5"}
    assert (
        command("compare", tmp_path / "0", tmp_path / "2", "--out", tmp_path / "same", draw=False)
        == 0
    )
    assert (tmp_path / "same/comparison.md").read_text().count("| knn") == 2
    for other in ("1", "3"):
        assert command("compare", tmp_path / "0", tmp_path / other, "--out", tmp_path / "no") == 2
        assert "cannot be ranked" in capsys.readouterr().err


@pytest.mark.parametrize(
    "engine",
    [
        ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "seed=0,1"],
        pytest.param(
            ["hydra/launcher=submitit_local", "seed=0"],
            marks=pytest.mark.skipif(sys.platform == "win32", reason="needs Unix's signals"),
        ),
        [
            "hydra/sweeper=optuna",
            "hydra.sweeper.n_trials=2",
            "hydra.sweeper.n_jobs=1",
            "hydra.sweeper.storage=sqlite:///study.db",
            "hydra.sweeper.study_name=stored",
            "model.shrinkage=interval(0,1)",
        ],
    ],
    ids=["joblib", "submitit", "optuna"],
)
def test_sweeps_run_on_each_engine(tmp_path, engine, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep(tmp_path, "model=lda", *engine)
    n_jobs = sum(int(row["seeds"]) for row in table_in(tmp_path).values())
    assert n_jobs == (1 if "seed=0" in engine else 2)


@pytest.mark.parametrize("num_workers", [0, 1])
def test_an_interrupted_training_resumes_to_the_same_end(tmp_path, monkeypatch, num_workers):
    overrides = [*TINY_SIAMESE, "model.epochs=4", *QUICK, f"num_workers={num_workers}"]
    run("train", tmp_path / "whole", *overrides)
    step, epochs = Siamese.training_step, []

    def interrupted_once(self, batch):
        epochs.append(self.current_epoch)
        if len(epochs) == 25:
            raise KeyboardInterrupt
        return step(self, batch)

    monkeypatch.setattr(Siamese, "training_step", interrupted_once)
    monkeypatch.setattr(callbacks, "SAVE_INTERVAL_S", 0)
    handler = signal.getsignal(signal.SIGINT)
    assert command("train", *overrides, f"hydra.run.dir={tmp_path}/cut") != 0
    signal.signal(signal.SIGINT, handler)
    assert not (tmp_path / "cut/model.ckpt").exists()
    run("train", tmp_path / "cut", *overrides)
    assert epochs[25:] == [2] * 10 + [3] * 10
    whole, cut = (np.load(tmp_path / name / "scores.npz")["scores"] for name in ("whole", "cut"))
    assert np.array_equal(whole, cut)
    assert callbacks.read_history(tmp_path / "cut") == callbacks.read_history(tmp_path / "whole")


def test_a_killed_training_leaves_nothing_trusted_and_resumes(tmp_path):
    overrides = ["model=mlp", "model.epochs=60", *QUICK]
    with subprocess.Popen(
        [sys.executable, ROOT / "train.py", *overrides, f"hydra.run.dir={tmp_path}"]
    ) as process:
        while not list(tmp_path.glob("resume-*.ckpt")):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert not {"model.ckpt", "metrics.json"} & {path.name for path in tmp_path.iterdir()}
    assert run("train", tmp_path, *overrides)["rank1"] > 0.3
    assert "Resuming from" in (tmp_path / "ecgnet.log").read_text()
    assert not list(tmp_path.glob("resume-*"))


def test_a_sweep_over_encoders_names_them_and_not_their_arguments(tmp_path):
    sweep(tmp_path, "model=softmax", "model.epochs=1", "model/encoder=dense,crnn")
    assert set(table_in(tmp_path)) == {
        "softmax model.encoder=DenseEncoder",
        "softmax model.encoder=RecurrentEncoder",
    }
