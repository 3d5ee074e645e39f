"""Files in, a `Recording` out: millivolts, hertz and standard lead names."""

from ecgnet.io.formats import read, source_files
from ecgnet.io.leads import standard_lead
from ecgnet.io.manifest import ManifestRow, read_manifest
from ecgnet.io.options import ReadOptions
from ecgnet.io.recording import Recording

__all__ = [
    "ManifestRow",
    "ReadOptions",
    "Recording",
    "read",
    "read_manifest",
    "source_files",
    "standard_lead",
]
