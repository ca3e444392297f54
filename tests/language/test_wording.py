from pathlib import Path

import pytest

from listener.language.reader import Reader
from tests.language.scoring import score

SETS = sorted((Path(__file__).parent / "wording").glob("*.txt"))
MODEL_MAY_ERR = {"distress": 0.07, "routine": 0.07}
"""The share of lines that it may miss or flag. What the rules decide must always be right."""


@pytest.mark.parametrize("path", SETS, ids=lambda path: path.stem)
def test_labelled_wording_is_read_as_labelled(path):
    tally, faults = score(path, Reader())
    assert tally["transmissions"] > 25
    assert len(faults) == tally["model's faults"], "\n".join(faults)
    assert len(faults) <= MODEL_MAY_ERR.get(path.stem, 0) * tally["transmissions"], "\n".join(
        faults
    )
