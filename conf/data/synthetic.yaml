_target_: ecgnet.data.corpora.synthetic.Synthetic
leads: null  # all 12, or a list such as [I, II]
train_leads: null
n_people: 15
n_validation_people: 12
n_train_people: 60
n_sessions: 3
fs: 250
noise_mv: 0.02
seed: 0  # of the cohort; the run's seed leaves the people as they are
