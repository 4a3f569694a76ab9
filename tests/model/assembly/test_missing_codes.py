"""A run of nines is questioned only where it stands apart from its series."""

import pytest

from sca.model.assembly.plausibility import doubts
from tests.model.assembly.test_plus_groups import totals, with_series


@pytest.mark.parametrize(
    ("usual", "last", "is_questioned"),
    [(20, 999, True), (200, 9999, True), (20, 999.9, True), (50_000, 999, True), (900, 999, False), (20, 998, False)],
)
def test_a_code_for_a_missing_value_is_questioned(usual, last, is_questioned):
    found = "\n".join(doubts(with_series(**totals([usual] * 6 + [last] * 2))))
    assert ("code for a missing value" in found) == is_questioned
