import pytest


@pytest.fixture(scope="module", autouse=True)
def brief_scoring_fits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ecgnet.models.siamese.SCORING_BATCHES", 3)
        yield
