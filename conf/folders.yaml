# @package hydra
# ECGNET_RUN is the time of the start, with a random suffix that keeps simultaneous runs apart.
run:
  dir: outputs/${oc.env:ECGNET_RUN,${now:%Y-%m-%d_%H-%M-%S}}
sweep:
  dir: multirun/${oc.env:ECGNET_RUN,${now:%Y-%m-%d_%H-%M-%S}}
job:
  name: ecgnet
job_logging:
  formatters:
    simple:
      format: "[%(asctime)s] %(message)s"
      datefmt: "%H:%M:%S"
  loggers:
    fontTools:
      level: ERROR
callbacks:
  compare:
    _target_: ecgnet.cli.sweeps.CompareSweep
