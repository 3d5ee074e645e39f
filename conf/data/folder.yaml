_target_: ecgnet.data.corpora.folder.Folder
root: ???  # a manifest, or the folder that holds manifest.csv
leads: null  # all, or a list such as [I, II]
encoding: null  # of the manifest, if it cannot be told from the file
