"""Rest and exercise (McKiernan and Medina Gómez 2021), listed in a manifest."""

from ecgnet.data.corpora.folder import Folder


class Exercise(Folder):
    name = "exercise"
    folder_name = "exercise"
