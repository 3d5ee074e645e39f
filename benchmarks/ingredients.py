"""What each part of the one-lead recipe contributes: python benchmarks/ingredients.py

Short trainings of a small encoder on PTB-XL's folds 1-5, scored across sessions on folds 6 and 7.
Fold 8 is not touched.
"""

import tempfile
from pathlib import Path
from typing import Any

import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from torch.nn.functional import normalize, one_hot

from ecgnet.cli.hydra_apps import CONF
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.metrics import Trials
from ecgnet.report.tables import as_markdown
from ecgnet.runs.system import System

SHORT = (
    "experiment=lead1 protocol=cross_session data.train_folds=[1,2,3,4,5] data.validation_folds=[] "
    "data.test_folds=[6,7] model.members=1 model.people=128 model.epochs=1 model.steps=800"
)
SMALL = "model.encoder.widths=[16,32,48,64]"
PHYSICAL = "axis_degrees exercise stretch wave_gain gain cheap_device jitter_ms noise wander"
CHANGES = {
    "the whole recipe": "",
    "another seed": "seed=1",
    "no physiological or device changes": " ".join(
        f"model.augment.{k}=0" for k in PHYSICAL.split()
    ),
    "no blending or borrowed changes": "model.augment.blend=0 model.augment.borrowed_change=0",
    "lead I alone": "model.augment.other_leads=0",
    "returning people not favoured": "model.returning_weight=1",
    "dense encoder": "model/encoder=dense",
    "angular-margin loss": "model/loss=angular_margin",
    "triplet loss": "model/loss=triplet",
    "contrastive loss": "model/loss=contrastive",
}


def row(name: str, run: Harness) -> dict[str, Any]:
    figures = Trials.of(run.scores).summary()
    return {"change": name, "rank-1 %": 100 * figures["rank1"], "EER %": 100 * figures["eer"]}


def with_plain_cosines(run: Harness) -> Harness:
    def templates(descriptions: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        return normalize(one_hot(labels).T.float() @ descriptions[:, 0])

    embedder: Any = run.model.embedder
    embedder.projection.copy_(torch.eye(len(embedder.projection)))
    embedder.upright.zero_()  # leaves each recording in the polarity that it has
    embedder.templates = templates
    embedder.compare = lambda probes, enrolled: normalize(probes[:, 0]) @ enrolled.T
    return Harness(run.model, run.data)


def main() -> None:
    rows = []
    for name, change in CHANGES.items():
        overrides = f"{SHORT} {change} {'' if 'encoder' in change else SMALL}".split()
        with initialize_config_dir(str(CONF), version_base="1.3"):
            config: Any = OmegaConf.to_container(compose("train", overrides), resolve=True)
        with tempfile.TemporaryDirectory() as folder:
            (run,) = System(config).train(Path(folder))[0].runs
        rows.append(row(name, run))
        if not change:
            print(f"{len(run.people)} people, {len(run.data.probes)} probes", flush=True)
            rows.append(row("plain cosines: no damping, cohort or swap", with_plain_cosines(run)))
    print(as_markdown(rows))


if __name__ == "__main__":
    main()
