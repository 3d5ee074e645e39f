"""The commands that use a model by itself: embed and export."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from ecgnet.cli.gallery_flags import TRUST
from ecgnet.cli.gallery_text import say, with_warnings
from ecgnet.cli.read_flags import add_read_flags, reading_options
from ecgnet.errors import EcgnetError
from ecgnet.inference.embedder import Embedder
from ecgnet.io.atomic import atomic_write


def parser_for(command: str, summary: str) -> ArgumentParser:
    parser = ArgumentParser(prog=f"ecgnet {command}", description=summary)
    if command == "embed":
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--out",
            type=Path,
            default=Path("vectors.npz"),
            metavar="FILE.npz",
            help="holds embeddings (file, dim), files, model and warnings (default: %(default)s)",
        )
        parser.add_argument(
            "--model", help="a shipped model or a checkpoint; by default the richest that suits all"
        )
        parser.add_argument(
            "--json", action="store_true", help="print one JSON object for each file"
        )
        add_read_flags(parser)
    else:
        parser.add_argument("checkpoint", help="a shipped model, a model.ckpt or a run's folder")
        parser.add_argument("out", type=Path, metavar="FILE", help="ends in .onnx or .safetensors")
    names, settings = TRUST
    parser.add_argument(*names, **settings)
    parser.set_defaults(run=with_warnings(embed if command == "embed" else export))
    return parser


def embed(options: Namespace) -> int:
    if options.out.suffix.lower() != ".npz":  # which also keeps a recording from being overwritten
        raise EcgnetError(f"--out {options.out} is to be a NumPy archive; end its name in .npz.")
    embedder = Embedder(options.model, options.trust)
    found = embedder.embed_alike(options.files, **reading_options(options))
    vectors, name = embedder.vectors(found), options.model or found[0].models[0]
    files = [str(recording.item.file) for recording in found]
    warnings = ["; ".join(recording.warnings) for recording in found]
    with atomic_write(options.out) as file:
        np.savez(file, embeddings=vectors, files=files, model=name, warnings=warnings)
    for path, recording in zip(files, found, strict=True) if options.json else ():
        print(json.dumps({"file": path, "model": name, "warnings": recording.warnings}))
    count, dim = vectors.shape
    say(f"Wrote {count} embeddings of {dim} values by {name} to {options.out}.", error=options.json)
    return 0


def export(options: Namespace) -> int:
    from ecgnet.models.checkpoint import Checkpoint
    from ecgnet.models.embedding_model import load_model
    from ecgnet.models.onnx_export import export_onnx, file_with_graph

    if options.out.suffix.lower() == ".onnx":
        export_onnx(load_model(options.checkpoint, options.trust), options.out)
    else:
        checkpoint = Checkpoint.load(options.checkpoint, options.trust)
        content = file_with_graph(checkpoint.halved()).to_bytes()
        with atomic_write(options.out) as file:
            file.write(content)
    print(f"Wrote {options.out} ({options.out.stat().st_size / 1e6:.1f} MB).")
    return 0
