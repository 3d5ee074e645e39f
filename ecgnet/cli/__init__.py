"""The `ecgnet` command. Heavy imports wait until a subcommand needs them."""
