_target_: ecgnet.data.protocols.RandomPairs
probe_seconds: null  # whole recordings
draws: 10000
