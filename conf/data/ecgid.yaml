_target_: ecgnet.data.corpora.ecgid.EcgId
root: null  # $ECGNET_DATA/ecgiddb
leads: null  # the only lead, I
download: null  # only if there is no copy; true completes a partial one, false never does
url: https://physionet.org/files
