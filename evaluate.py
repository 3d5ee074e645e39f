"""Score a checkpoint: python evaluate.py checkpoint=lead1 data=ecgid."""

import sys

from ecgnet.cli.hydra_apps import launch

if __name__ == "__main__":
    launch("evaluate", sys.argv[1:])
