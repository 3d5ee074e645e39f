"""Cleaning, beat detection, delineation and quality. Arrays in, arrays out."""

from ecgnet.signal.delineation import POINTS, delineate
from ecgnet.signal.detection import detect_beats
from ecgnet.signal.filters import clean
from ecgnet.signal.front_end import Beats, FrontEnd
from ecgnet.signal.resampling import resample

__all__ = ["POINTS", "Beats", "FrontEnd", "clean", "delineate", "detect_beats", "resample"]
