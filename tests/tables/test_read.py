import datetime
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sca.tables import InputError, as_table, read_table, read_text, size_limits
from sca.tables import text_files as text

CLEAN = "year,fleet,catch\n2001,trawl,1234.5\n2001,røde drum,20\n2002,trawl,-0.25\n"
EXPECTED = {"year": [2001, 2001, 2002], "fleet": ["trawl", "røde drum", "trawl"], "catch": [1234.5, 20, -0.25]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "catch.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


SAME_TABLE = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "utf-32-le", "utf-32-be")},
    "old mac": CLEAN.replace("\n", "\r"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\t\t\n"),
    "pipes": CLEAN.replace(",", " | "),
    "markdown": "|year|fleet|catch|\n|---|---|---|\n|2001|trawl|1234.5|\n|2001|røde drum|20|\n|2002|trawl|-0.25|",
    "code fence": f"```csv\n{CLEAN}```\n",
    "european": EUROPEAN,
    "european thousands": EUROPEAN.replace("1234", "1.234"),
    "french thousands": EUROPEAN.replace("1234", "1\u202f234").replace("-", "−"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "declared": "sep=;\n" + EUROPEAN,
    "title": "Landings, all gears\nSource: a logbook\n\n" + CLEAN,
    "padded title": "Landings,,\n,,\n" + CLEAN + ",,\nPreliminary,,\n",
    "european title": "Landings, tonnes\n" + EUROPEAN + "\nFrom logbooks, mostly, and interviews\n",
    "notes": CLEAN + "\nSource: NOAA, 2020\n* estimated\n2002 is preliminary\n",
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "blank columns": "".join(f",{line.replace(',', ',,')}\n" for line in CLEAN.splitlines()),
    "comments": '# a "note, here\n' + CLEAN.replace("20\n", "20#note, long\n#2001,trawl,7\n") + "# end",
    "commented header": "# " + CLEAN,
    "header spelling": CLEAN.replace("year,fleet,catch", " YEAR ,Fleet\xa0, Catch"),
    "trailing delimiter": CLEAN.replace("5\n", "5,\n"),
    "aligned": 'Landings by fleet\nyear  fleet  catch\n2001  trawl 1234.5 # ok\n2001 "røde drum" 20\n2002 trawl -.25',
    "write.csv": '"","year","fleet","catch"\n"1",2001,"trawl",1234.5\n"2",2001,"røde drum",20\n"3",2002,"trawl",-0.25',
    "write.table": '"year" "fleet" "catch"\n"1" 2001 "trawl" 1234.5\n"2" 2001 "røde drum" 20\n"3" 2002 "trawl" -0.25',
}


@pytest.mark.parametrize("expect", [(), ("year", "catch")])
@pytest.mark.parametrize("form", SAME_TABLE)
def test_files_as_people_save_them(read, form, expect):
    assert read(SAME_TABLE[form], expect=expect).to_frame().to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ('k,x\n1,"1,234"\n2,0.5', [1234, 0.5]),
        ('k,x\n0.5,"1,234"\n2,7', [1234, 7]),
        ('k,x\n1,"1,234"\n2,"1,234,567"', [1234, 1234567]),
        ("k;x\n1;1,234\n2;0,5", [1.234, 0.5]),
        ("k;x\n0,5;1.234\n2;7", [1234, 7]),
        ("k;x\n1;1.234\n2;0.5", [1.234, 0.5]),
        ("k,x\n1,1.234\n2,5", [1.234, 5]),
        ("k x\n1 1,5\n2 2,5", [1.5, 2.5]),
        ("x\n1,5\n2,5", [1.5, 2.5]),
        ("k,x\n1,1.5D+2\n2,NA\n3,\n4,.\n5,-\n6,NaN", [150] + [np.nan] * 5),
        ("k,x\nred drum,1\nblue crab,", [1, np.nan]),
        ("k,x\n#1 trawl,1\npots,2\n#pots,3\n# gone,4", [1, 2]),
    ],
)
def test_numbers(read, content, values):
    np.testing.assert_array_equal(read(content).numbers("x", missing=True), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('k,x\n1,"1,234"\n2,5', 'row 2, column "x": "1,234" could be 1.234 or 1234'),
        ("k;x\n1;1.234\n2;5", "could be 1.234 or 1234"),
        ("k;x\n1;1,5\n2;2.5\n3;3.5", 'row 2, column "x": "1,5" has a different decimal mark'),
        ("k,x\n1,0,5\n2,0,3", "row 2: the row has 3 cells"),
        ("k,x,y\n1,2,3\n2,5\n3,4,5", "row 3: the row has 2 cells"),
        ("k,x\ntrawl,1\npots,2\ntrawl", "row 4: the row has 1 cell"),
        ("k,x\nred drum,1\nblue crab,lost", 'row 3, column "x": "lost" is not a number'),
        ("k,x\n1,#DIV/0!\n2,3", "spreadsheet error #DIV/0!"),
        ("x,k\n1,2\n#REF!,3", "spreadsheet error #REF!"),
        ("k,x\n1,inf", "not a finite number"),
        ("k,x\n1,1e999", "not a finite number"),
        ("k,x\n1,1_000", "not a number"),
        ("k,x\n1,25%", "percentage"),
        ("k,x\n1,-1", "must be at least 0"),
        ("k,x\n\n1,", 'row 3, column "x": the value is missing'),
        ("k,x\nwhen,much\n1,2\n2,3", "holds units"),
        ("k,x,X \n1,2,3", "two columns have the same name"),
        ("k,x,\n1,2,3", "has no name"),
        ('k,x,note\n1,2,"open\n2,3,b\n3,4,c', "row 2: a quote"),
        ('k,x,note\n1,2,6" mesh\n2,3,"open\n3,4,c"\n4,5,d', "row 3: a quote"),
        ("2001,5.5\n2002,6.5", "no header"),
        ("k,xx\n1,2", 'Did you mean "xx"'),
        ("", "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "binary"),
        ("k,x\nТреска,1".encode("cp1251"), "line 2: the text is in neither"),
        ("k,x\n" + "1,a\n" * 50, "and 40 more"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match="^catch.csv") as error:  # noqa: RUF043
        read(content).numbers("x", minimum=0)
    assert message in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        "year,1,2,3+\n2001,1,2,3\n2002,4,5,6",
        "Catch at age\nYear,Age 1,age_2,Age 3+\n2001,1,2,3\n2002,4,5,6",
        ",,Age,\nyear,1,2,3\n2001,1,2,3\n2002,4,5,6",
        '"","X1","X2","X3."\n"2001",1,2,3\n"2002",4,5,6',
        "  1 2 3\n2001 1 2 3\n2002 4 5 6",
        "Catch at age, by year\nyear 1 2 3\n2001 1 2 3\n2002 4 5 6",
        "a3,a2,a1,year\n3,2,1,2001\n6,5,4,2002",
    ],
)
@pytest.mark.parametrize("expect", [(), ("year",), ("year", "age", "n")])
def test_wide_tables_melt(read, content, expect):
    tidy = read(content, expect=expect).melt("age", "n")
    assert tidy.to_frame().to_dict("list") == {
        "year": [2001] * 3 + [2002] * 3,
        "age": [1, 2, 3] * 2,
        "n": [*range(1, 7)],
    }


@pytest.mark.parametrize("header", ["1,z,3", "1,2,3 and older", "<1,2,3", "#REF!,2,3", "1,2,2.5", "1,2,age3x"])
def test_a_mistyped_age_is_not_dropped(read, header):
    with pytest.raises(InputError, match="not headed by a whole number"):
        read(f"year,{header}\n2001,1.5,2,3").melt("age", "n")


def test_edits_keep_the_place_of_each_cell(read):
    table = read("Title\nYr,1,Age 2\n2001,1,2\n\n2002,3,x").rename({"year": "yr"}).melt("age", "n")
    table = pickle.loads(pickle.dumps(table.take(table.integers("year") == 2002)))
    with pytest.raises(InputError, match='row 5, column "Age 2"'):
        table.numbers("n")
    assert len(table.take([])) == 0


def test_integers_labels_and_duplicates(read):
    table = read("year,age,fleet\n2001,7+,Boat #2\n2002,1,NA\n2001.0,7,boat #2")
    assert table.integers("age", plus=True).tolist() == [7, 1, 7]
    assert table.labels("fleet") == ["Boat #2", "NA", "boat #2"]
    with pytest.raises(InputError, match="row 2"):
        table.integers("age")
    with pytest.raises(InputError, match=r"row 4: .* repeats row 2"):
        table.refuse_duplicates("year", "age", "fleet")


@pytest.mark.parametrize(
    "cells",
    [
        ("2019-03-04", "2019/3/27 14:05"),
        ("04/03/2019", "27.03.2019"),
        ("3/4/2019 2:05 PM", "3/27/2019"),
        ("4-Mar-2019", "March 27, 2019"),
        ("20190304", "2019-03-27T10:00:00Z"),
    ],
)
def test_dates(read, cells):
    table = read("n;date\n1;{}\n2;{}".format(*cells))
    assert table.dates("date").tolist() == [datetime.date(2019, 3, 4), datetime.date(2019, 3, 27)]
    assert table.take([0]).dates("date")[0] == np.datetime64("2019-03-04")


@pytest.mark.parametrize(
    ("cells", "message"), [("3/4/2019", "could be"), ("13/4/2019\n4/13/2019", "both"), ("3/4/19", "four-digit")]
)
def test_doubtful_dates_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"date\n{cells}").dates("date")


def test_frames():
    frame = pd.DataFrame({1: [0.1, np.nan], "Fleet Name": ["a", None]}, index=pd.Index([2001, 2002], name="Year"))
    table = as_table(frame, "catch")
    assert (table.columns, table.numbered_columns(), table.where(1)) == (
        ("year", "1", "fleet_name"),
        {1: "1"},
        "catch, row 2",
    )
    np.testing.assert_array_equal(table.numbers("1", missing=True), [0.1, np.nan])
    with pytest.raises(InputError, match="row 2"):
        table.labels("fleet name")


def test_missing_files_and_limits(read, tmp_path, monkeypatch):
    read(CLEAN)
    with pytest.raises(InputError, match=r'Did you mean "catch\.csv"'):
        read_text(tmp_path / "Cacth.csv")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    for module, limit in (
        (size_limits, "MAX_COLUMNS"),
        (size_limits, "MAX_CELLS"),
        (size_limits, "MAX_ROWS"),
        (text, "MAX_FILE_BYTES"),
    ):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="over the limit"):
            patch.setattr(module, limit, 2)
            read(CLEAN)


def test_heavy_libraries_load_only_when_needed(read, tmp_path):
    read(CLEAN)
    script = (
        "import sys, sca.tables; assert 'numpy' not in sys.modules;"
        "sca.tables.read_table(sys.argv[1]).numbers('catch');"
        "print({'pandas', 'pydantic', 'python_calamine', 'xlsxwriter'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "catch.csv"], text=True) == "set()\n"
