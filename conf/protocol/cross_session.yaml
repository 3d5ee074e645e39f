_target_: ecgnet.data.protocols.CrossSession
probe_seconds: null  # whole recordings
sessions: null  # probe all later ones, or a list such as [2, 3L]
