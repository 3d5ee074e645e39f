_target_: ecgnet.data.protocols.RandomSplit
share: 0.1
