"""Simulated people, and their files."""

import numpy as np

from ecgnet.data.simulation import Heart
from ecgnet.io import Recording

FS = 250


def twelve_leads(person, take=0, seconds=10):
    heart = Heart.random(np.random.default_rng([1, person]))
    return heart.record(seconds, FS, (0, 0), 0.002, np.random.default_rng([2, person, take]))


def lead_one(person, take=0, seconds=10):
    return twelve_leads(person, take, seconds).select(["I"])


def noise():
    return Recording(np.random.default_rng(0).normal(0, 0.3, 10 * FS), FS, ("I",))


def save(path, recording, title=""):
    table = np.c_[np.arange(len(recording.samples)) / recording.fs, recording.samples]
    header = title + ",".join(["time [s]", *(f"{lead} [mV]" for lead in recording.leads)])
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    return path
