"""Every model on every real task, as one Markdown table: python benchmarks/accuracy.py [MODEL...]

Each cell is what `train.py model=MODEL`, or `evaluate.py checkpoint=MODEL` for a shipped one, gives
with the task's overrides.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from ecgnet import EcgnetError
from ecgnet.cli.hydra_apps import CONF
from ecgnet.models.checkpoint import PRETRAINED, Checkpoint
from ecgnet.report.tables import as_markdown
from ecgnet.runs.system import System

MODELS = ["correlation", "heart_vector", "dbnn", "lda", "mlp", "siamese", "lead1", "lead12"]
TASKS = {
    "ECG-ID, next recording": "data=ecgid protocol=next_recording",
    "ECG-ID, cross session": "data=ecgid protocol=cross_session",
    "Heartprint, session 1 to 2": "data=heartprint protocol.sessions=[2]",
    "Heartprint, session 1 to 3L": "data=heartprint protocol.sessions=[3L]",
    "PTB-XL fold 8, 12 leads": "data=ptbxl_part protocol=next_recording",
    "PTB-XL fold 8, lead I": "data=ptbxl_part protocol=next_recording data.leads=[I]",
    "exercise, 10 s probes": "data=exercise protocol=cross_condition protocol.probe_seconds=10",
}


def config_of(overrides: str) -> Any:
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose("train", overrides.split()), resolve=True)


def metrics_of(model: str, task: str) -> dict[str, Any]:
    config = config_of(task if model in PRETRAINED else f"{task} model={model}")
    if model in PRETRAINED:
        checkpoint = Checkpoint.load(model)
        config |= {key: checkpoint.config[key] for key in ("name", "model", "features")}
        return System(config, checkpoint).evaluate(checkpoint).metrics
    with tempfile.TemporaryDirectory() as folder:
        return System(config).train(Path(folder))[0].metrics


def main(models: list[str]) -> None:
    rows = []
    for name, task in TASKS.items():
        row = {"rank-1 % / EER %": name}
        for model in models:
            try:
                metrics = metrics_of(model, task)
            except EcgnetError as error:
                print(f"{model} on {name}: {error}", file=sys.stderr)
                row[model] = "-"
                continue
            row[model] = f"{100 * metrics['rank1']:.1f} / {100 * metrics['eer']:.1f}"
            details = {key: metrics[key] for key in ("n_probes", "n_people", "intervals")}
            print(f"{model} on {name}: {row[model]} {json.dumps(details)}", file=sys.stderr)
        rows.append(row)
    print(as_markdown(rows))


if __name__ == "__main__":
    main(sys.argv[1:] or MODELS)
