"""Parse the command line, and hand over to a subcommand."""

import argparse
import sys
from collections.abc import Sequence

import ecgnet
from ecgnet.cli import results
from ecgnet.cli.failures import without_traceback

HYDRA_COMMANDS = {
    "train": "train and score a model: ecgnet train model=dbnn data=ecgid",
    "evaluate": "score a checkpoint: ecgnet evaluate checkpoint=lead1 data=ecgid",
}


def build_parser() -> argparse.ArgumentParser:
    """Each subcommand sets `run`, which takes the arguments and returns the exit status."""
    parser = argparse.ArgumentParser(prog="ecgnet", description=ecgnet.__doc__)
    parser.add_argument("--version", action="version", version=f"ecgnet {ecgnet.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in HYDRA_COMMANDS.items():
        commands.add_parser(name, help=summary)
    results.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments and arguments[0] in HYDRA_COMMANDS:  # Hydra has a grammar of its own
        from ecgnet.cli.hydra_apps import launch

        launch(arguments[0], arguments[1:])
        return 0
    options = build_parser().parse_args(arguments)
    with without_traceback():
        return options.run(options)
