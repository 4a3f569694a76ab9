"""Slips of unit, blanks saved as 0, swapped positions and unlogged offsets are noted."""

import numpy as np
import pandas as pd

from sca import surveys

AGED = pd.DataFrame({"length": range(15, 50), "age": np.arange(15, 50) // 12, "count": 10})
MEASURED = AGED.drop(columns="age")
KEY = surveys.age_length_key(AGED, bins=[0, *range(16, 48)])


def said(result):
    return " ".join(result.notes)


def with_row(table, length):
    return pd.concat([table, pd.DataFrame({"length": [length], "count": 1})], ignore_index=True)


def test_lengths_in_another_unit():
    assert not KEY.composition(MEASURED).notes
    assert "same unit" in said(KEY.composition(MEASURED.assign(length=MEASURED.length * 10)))


def test_a_length_of_zero_is_left_out_unless_it_is_a_class():
    result = KEY.composition(with_row(MEASURED, 0))
    assert "length of 0" in said(result)
    pd.testing.assert_frame_equal(result.table(), KEY.composition(MEASURED).table())
    assert "length of 0" not in said(KEY.composition(pd.DataFrame({"length": [0, 5, 10, 15]})))


def test_a_stray_length_does_not_hide_classes():
    assert "classes of 5" in said(KEY.composition(with_row(MEASURED.assign(length=MEASURED.length // 5 * 5), 33)))


def test_swapped_positions():
    columns = ["release_lat", "release_lon", "recovery_lat", "recovery_lon"]
    rows = [[35, -76, 35.1, -76.1]] * 4 + [[35, -76, -76.1, 35.1], [-76, 35, -76.1, 35.1]]
    notes = surveys.movement(pd.DataFrame(rows, columns=columns)).notes
    assert [note.split("rows ")[1].replace(" and", ",") for note in notes if "swapped" in note] == ["5, 6."]


def test_effort_given_as_the_offset():
    hauls = pd.DataFrame({"catch": [1, 4, 2, 7], "hours": [1, 2, 1, 3]}).assign(log_hours=lambda h: np.log(h.hours))
    assert "already logged" in said(surveys.habitat_gam(hauls, "catch", offset="hours"))
    assert "counted twice" in said(surveys.habitat_gam(hauls, "catch", offset="hours", effort="hours"))
    assert "already logged" not in said(surveys.habitat_gam(hauls, "catch", offset="log_hours"))
