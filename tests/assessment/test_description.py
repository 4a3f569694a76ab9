"""The description of a model says what the model uses."""

import pytest

from sca.assessment.description import model_facts
from sca.model.assembly import assemble
from tests.model.mesh_change import MeshChange


@pytest.mark.parametrize(
    ("multiplier", "expected"),
    [
        ({"start": 1}, "0.2"),
        ({"start": 2}, "0.2, times a fixed multiplier of 2"),
        ({"fixed": False}, "0.2, times an estimated multiplier"),
    ],
)
def test_natural_mortality_is_described_with_its_multiplier(multiplier, expected):
    changes = {"biology.natural_mortality": 0.2, "parameters": {"natural_mortality_multiplier": multiplier}}
    stock = MeshChange().stock("logistic").edit(changes)
    assert model_facts(assemble(stock))["Natural mortality"] == expected
