"""A program written against a release keeps working."""

import pytest

from ecgnet.cli.hydra_apps import CONF
from ecgnet.targets import build
from tests.promises.public import RELEASED, lines
from tests.support import config_of

CHOICES = [
    f"{path.parent.name}={path.stem}"
    for group in ("data", "protocol", "features", "model", "experiment")
    for path in sorted((CONF / group).glob("*.yaml"))
]


def parsed(text_lines):
    return {name: words.split() for name, _, words in (line.partition(":") for line in text_lines)}


def test_nothing_public_has_gone_and_no_argument_has_moved():
    now = parsed(lines())
    for name, words in parsed(RELEASED.read_text().splitlines()).items():
        if name.startswith("python"):
            assert now[name][: len(words)] == words, name
        else:
            assert set(words) <= set(now[name]), name


def test_a_run_writes_the_promised_files(dbnn_run):
    files = {"model.ckpt", "metrics.json", "scores.npz", "predictions.csv", "report.html"}
    assert files <= {path.name for path in dbnn_run.iterdir()}
    header = (dbnn_run / "predictions.csv").read_text().splitlines()[0]
    assert header.startswith("file,true_person,best_match,score,rank,refused,run")


@pytest.mark.parametrize("choice", CHOICES)
def test_every_config_key_reaches_a_class_that_takes_it(choice):
    config = config_of(choice, *["data.root=."] * (choice == "data=folder"))
    build([config["data"], config["protocol"], config["analyses"]])
    for system in (config, *config["rivals"].values()):
        features = build(system["features"])
        assert build(system["model"], features=features).features is features
