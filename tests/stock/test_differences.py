"""What differs between two stocks is said in the terms of their settings."""

import sca
from sca.stock.edits.differences import differences
from tests.conftest import ROOT


def test_tag_returns_differ_only_in_their_settings_and_their_data():
    stock = sca.load(ROOT / "stocks/red_drum_north/tag_returns.toml")  # reconstructed inputs
    changed = stock.edit({"tag_returns.only_ages": [1, 2]})
    assert differences(stock, changed) == ["tag_returns.only_ages = [1, 2]", "tag_returns.data has other values"]
