"""Files in, a `Recording` out: millivolts, hertz and standard lead names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgnet.io.identity import Identity
from ecgnet.io.leads import standard_lead
from ecgnet.io.options import ReadOptions
from ecgnet.io.reading import FileOrRecording, read, read_identity, register_reader, source_files
from ecgnet.io.recording import Recording

if TYPE_CHECKING:
    from ecgnet.io.manifests.aliases import read_aliases
    from ecgnet.io.manifests.archive import MadeManifest, find_recordings, make_manifest
    from ecgnet.io.manifests.manifest import ManifestRow, read_manifest

__all__ = [
    "FileOrRecording",
    "Identity",
    "MadeManifest",
    "ManifestRow",
    "ReadOptions",
    "Recording",
    "find_recordings",
    "make_manifest",
    "read",
    "read_aliases",
    "read_identity",
    "read_manifest",
    "register_reader",
    "source_files",
    "standard_lead",
]

_HOMES = {
    "MadeManifest": "archive",
    "ManifestRow": "manifest",
    "find_recordings": "archive",
    "make_manifest": "archive",
    "read_aliases": "aliases",
    "read_manifest": "manifest",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading one recording need not wait for manifests."""
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.manifests.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
