"""Any input gives a result or an InputError, and what we write reads back the same."""

import re
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sca.tables import InputError, csv_text, read_table, read_toml, safe_name, workbook_bytes

PIECES = [*",;\t| \n\n\"'#.-+=[]{}\\:\xa0\0", "year", "x", "1", "2", "7+", "2001", "1,234", "0.5", "NA", "1e999", "²"]
PIECES += ["sep=", "#N/A", "3/4/2019", "Source: ", "year,x\n", "1,2\n", "x = ", "å"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
NAMES = st.text("ab =+-@'\"#,;|<$å1.", min_size=1, max_size=8).filter(lambda name: name == name.strip())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


def use(path, expect=()):
    with suppress(InputError):
        table = read_table(path, expect=expect)
        for column in table.columns:
            for method in (table.numbers, table.integers, table.labels, table.dates):
                with suppress(InputError):
                    assert len(method(column)) == len(table)
        table.refuse_duplicates(*table.columns)
        table.melt("age", "value").to_frame()


@settings(max_examples=300)
@given(TEXTS | st.binary(max_size=40), st.sampled_from([(), ("year",), ("year", "x")]))
def test_any_file(path, data, expect):
    path.write_bytes(data)
    use(path, expect)
    with suppress(InputError):
        assert isinstance(read_toml(path), dict)


@given(st.integers(0, 5000), st.binary(min_size=1, max_size=4))
def test_any_damaged_workbook(path, place, damage):
    data = workbook_bytes({"a": pd.DataFrame({"year": [1, 2], "x": [0.5, 2]})})
    path.write_bytes(data[:place] + damage + data[place + len(damage) :])
    use(path, ("year",))


@settings(max_examples=150)
@given(st.lists(st.tuples(NAMES, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=5))
def test_csv_round_trip(path, rows):
    path.write_bytes(csv_text(pd.DataFrame(rows, columns=["fleet", "x"])).encode())
    table = read_table(path, expect=("fleet", "x"))
    assert list(zip(table.labels("fleet"), table.numbers("x"), strict=True)) == rows


@given(st.text(max_size=300))
def test_safe_names(text):
    texts = {text, text.upper(), text.lower(), text + ".", safe_name(text), "con", "trawl"}
    names = set(map(safe_name, texts))
    assert len(names) == len(texts) and "con" not in names and "trawl" in names
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,79}", name) for name in names)
