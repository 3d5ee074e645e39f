# Arguments of lightning.Trainer; add others with +trainer.NAME=VALUE.
accelerator: cpu
devices: 1
strategy: auto
precision: 32-true
max_epochs: null  # the model's own epochs
log_every_n_steps: 10
