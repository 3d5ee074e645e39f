"""End a multirun with a comparison of its jobs."""

import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from ecgnet.cli.failures import without_traceback
from ecgnet.errors import EcgnetError


class CompareSweep(Callback):
    """One table, or one for each split where the sweep also varied the data or the protocol."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        self.started = time.time()  # the folder may also hold the jobs of an earlier sweep

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from ecgnet.evaluation.comparison import Result, group_seeds, splits_of
        from ecgnet.report.comparison_page import write_comparison

        folder, tasks = Path(config.hydra.sweep.dir), defaultdict(list)
        jobs = [
            c.parents[1]
            for c in sorted(folder.glob("*/.hydra/config.yaml"))
            if _since(c, self.started)
        ]
        finished = [job for job in jobs if _since(job / "metrics.json", self.started)]
        for result in map(Result.load, finished):
            tasks[result.metrics["task"]].append(result)
        tables: dict[frozenset[str], list[Result]] = defaultdict(list)
        for runs in (runs for task in tasks.values() for runs in group_seeds(task).values()):
            tables[splits_of(runs)] += runs
        for number, results in enumerate(tables.values(), 1):
            write_comparison(results, folder if len(tables) == 1 else folder / f"split-{number}")
        if failed := [job.name for job in jobs if job not in finished]:
            with without_traceback():
                raise EcgnetError(f"These jobs of {folder} did not finish: {', '.join(failed)}.")


def _since(path: Path, moment: float) -> bool:
    return path.exists() and path.stat().st_mtime >= moment
