_target_: ecgnet.data.corpora.mitdb.MitDb
root: null  # $ECGNET_DATA/mitdb
leads: null  # MLII, or the first channel of a record that lacks it
download: null  # only if there is no copy; true completes a partial one, false never does
url: https://physionet.org/files
