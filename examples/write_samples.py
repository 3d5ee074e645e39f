"""Write a few synthetic recordings as CSV files, to try the gallery commands on."""

from pathlib import Path

import numpy as np

from ecgnet.data.simulation import Heart

FS = 250

rng, manifest = np.random.default_rng(0), ["path,subject"]
for person in ("alice", "bob"):
    heart = Heart.random(rng)
    for day in ("monday", "friday"):
        lead = heart.on_another_day(rng).record(30, FS, (0, 0), 0.02, rng).samples[:, 0]
        table, name = np.column_stack([np.arange(len(lead)) / FS, lead]), f"{person}-{day}.csv"
        np.savetxt(name, table, "%.3f", ",", header="time_s,ecg_mV", comments="")
        manifest.append(f"{name},{person}")
Path("manifest.csv").write_text("\n".join(manifest) + "\n")
