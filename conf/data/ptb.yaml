_target_: ecgnet.data.corpora.ptb.Ptb
root: null  # $ECGNET_DATA/ptbdb
leads: null  # all 15, or a list such as [I, II]
download: null  # only if there is no copy; true completes a partial one, false never does
url: https://physionet.org/files
