_target_: ecgnet.data.protocols.Ageing
enrol_seconds: 300
probe_seconds: 200
