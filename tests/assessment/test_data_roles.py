"""The health checks tell what a component measures from the traits of its kind."""

from dataclasses import replace

import pytest

from sca.assessment.health import data_roles
from sca.model.assembly import assemble
from sca.model.observations.registry import kinds_with
from tests.small_stock import SmallStock


@pytest.mark.parametrize(
    ("has_role", "expected"),
    [
        (data_roles.is_total_catch, {"catch", "discards"}),
        (data_roles.measures_removals, {"catch", "discards", "catch_at_age"}),
        (data_roles.has_catchability, {"index", "index_at_age"}),
    ],
)
def test_each_kind_has_its_role_even_if_its_owner_is_named_like_a_fleet(has_role, expected):
    assembly = assemble(SmallStock().stock())
    catch = assembly.components["catch.trawl"]
    components = [replace(catch, kind=name, stage=kind.stage.name) for name, kind in kinds_with(()).items()]
    components.append(replace(catch, kind="f_steps", stage=""))
    assert {component.kind for component in components if has_role(assembly, component)} == expected
