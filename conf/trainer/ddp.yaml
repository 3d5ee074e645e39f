defaults: [cpu, _self_]

accelerator: auto
devices: 2
# Spawned, since plain DDP starts the script again, which clashes with a multirun.
strategy: ddp_spawn
