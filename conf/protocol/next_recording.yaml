_target_: ecgnet.data.protocols.NextRecording
probe_seconds: null  # whole recordings
