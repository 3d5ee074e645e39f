"""Train a model and score it: python train.py model=dbnn data=ecgid."""

import sys

from ecgnet.cli.hydra_apps import launch

if __name__ == "__main__":
    launch("train", sys.argv[1:])
