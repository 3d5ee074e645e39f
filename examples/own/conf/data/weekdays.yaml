_target_: my_corpus.Weekdays
root: .
