"""A quick, seeded part of what `fresh_seeds.py` runs: one model of each shape, twice over."""

import pytest
from generated.models import SHAPES
from generated.properties import Trial


@pytest.mark.parametrize("seed", range(2 * len(SHAPES)))
def test_verdicts_need_no_answer_key(seed):
    trial = Trial(seed).run()
    assert not trial.wrong + trial.unsteady, "\n".join(trial.wrong + trial.unsteady)
    assert trial.verdicts["proved"] and trial.verdicts["refuted"]
