"""End a multirun with a comparison of its jobs."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig


class CompareSweep(Callback):
    """One table, or one for each split where the sweep also varied the data or the protocol."""

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from ecgnet.evaluation.comparison import Result, group_seeds, splits_of
        from ecgnet.report.comparison_page import write_comparison

        folder, tasks = Path(config.hydra.sweep.dir), defaultdict(list)
        for path in sorted(folder.glob("*/metrics.json")):
            result = Result.load(path.parent)
            tasks[result.metrics["task"]].append(result)
        tables = defaultdict(list)
        for runs in (runs for task in tasks.values() for runs in group_seeds(task).values()):
            tables[splits_of(runs)] += runs
        for number, results in enumerate(tables.values(), 1):
            write_comparison(results, folder if len(tables) == 1 else folder / f"split-{number}")
