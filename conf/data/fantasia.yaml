_target_: ecgnet.data.corpora.fantasia.Fantasia
root: null  # $ECGNET_DATA/fantasia
leads: null  # the only lead
download: null  # only if there is no copy; true completes a partial one, false never does
url: https://physionet.org/files
