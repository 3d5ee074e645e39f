_target_: ecgnet.data.protocols.CrossCondition
probe_seconds: null  # whole recordings
rest_probes: false  # also probe the last piece of each long resting recording
