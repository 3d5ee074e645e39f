"""All of PTB-XL's folds 1-8, from files to beat windows: python benchmarks/corpus_speed.py

Each case runs in a process of its own. The peer only reads the files, and is timed on a sample.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

from recording import record

from ecgnet.data.cache import Cache
from ecgnet.data.corpora.ptbxl import PtbXl
from ecgnet.data.examples import Clip
from ecgnet.features import BeatWindows

CORPUS = PtbXl(train_folds=[], validation_folds=[], test_folds=range(1, 9), download=False)
PEER_SAMPLE = 300


def load() -> None:
    started = time.perf_counter()
    examples = Cache(CORPUS, BeatWindows()).load([*map(Clip, CORPUS.entries())])
    seconds = time.perf_counter() - started
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(seconds, peak_mb, sum(len(e.patterns) for e in examples if e.patterns))


def main() -> None:
    import wfdb

    entries = CORPUS.entries()
    started = time.perf_counter()
    for entry in entries[:PEER_SAMPLE]:
        wfdb.rdrecord(CORPUS.path(entry).with_suffix(""))
    peer_s = (time.perf_counter() - started) * len(entries) / PEER_SAMPLE
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        command, settings = [sys.executable, __file__, "load"], os.environ | {"ECGNET_CACHE": cache}
        for case in ("empty", "filled"):
            output = subprocess.check_output(command, env=settings)
            seconds, peak_mb, beats = map(float, output.split())
            rows.append(
                {
                    "cache": case,
                    "recordings": len(entries),
                    "beats": round(beats),
                    "s": f"{seconds:.1f}",
                    "wfdb.rdrecord's time over ours": f"{peer_s / seconds:.1f}",
                    "peak MB": round(peak_mb),
                }
            )
    record("corpus_speed", loading=rows)


if __name__ == "__main__":
    load() if sys.argv[1:] == ["load"] else main()
