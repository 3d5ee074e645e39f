"""Train and score a model with plain classes, as in a notebook."""

from functools import partial

from lightning import Trainer

from ecgnet.data.corpora.synthetic import Synthetic
from ecgnet.data.datamodule import BeatDataModule
from ecgnet.data.protocols import CrossSession
from ecgnet.evaluation.harness import Harness
from ecgnet.evaluation.metrics import Trials
from ecgnet.features import Slopes
from ecgnet.models.dbnn import Dbnn

data = BeatDataModule(Synthetic(n_people=10), CrossSession(), Slopes())
data.setup()

model = Dbnn(data.features)
model.fit(data, partial(Trainer, accelerator="cpu", logger=False, enable_checkpointing=False))

figures = Trials.of(Harness(model, data).scores).summary()
print(f"Synthetic cohort: rank-1 {figures['rank1']:.1%}, EER {figures['eer']:.1%}")
