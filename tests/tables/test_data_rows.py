"""Rows of units and totals are left out with a note, counts may have thousands marks, and no data row is lost."""

import numpy as np
import pandas as pd
import pytest

from sca.tables import InputError, as_table, read_table

CLEAN = "year,catch,cv\n2008,10.5,0.1\n2009,20,0.2\n2010,30,0.3\n"
LONG = "fleet,year,catch\ntrawl,2009,1\ntrawl,2010,2\nseine,2009,3\nseine,2010,4\n"


@pytest.fixture
def read(tmp_path):
    def read(content, expect=("year", "age", "value", "cv")):
        (tmp_path / "catch.csv").write_text(content, encoding="utf-8")
        return read_table(tmp_path / "catch.csv", expect=expect)

    return read


@pytest.mark.parametrize("style", [str, lambda text: text.replace(",", ";").replace(".", ",")])
@pytest.mark.parametrize(
    "row",
    [
        *("Total,60.5,", "TOTAL:,61,NA", "Sum,60.5,0.6", "Mean,20.2,0.2", "All years,60.5,", "Grand total,60.5"),
        *(
            "Mean 2008-2010,20.2,0.2",
            "Total catch (t),60.5,",
            "All,60.5,",
            "Gesamt,60.5,",
            "2008-2010,60.5,",
            ",60.5,",
            ",60.5,0.2",
            "Total,#REF!,5",
        ),
    ],
)
def test_a_row_of_totals_is_left_out_with_a_note(read, row, style):
    table = read(style(f"{CLEAN}{row}\n"))
    assert table.to_frame().equals(read(CLEAN).to_frame())
    assert table.notes == ("catch.csv, row 5: left out as a row of totals or means.",)


@pytest.mark.parametrize(
    "units", [",t,", ",t", ",-,-", "(yr),(1000 t),(-)", "yyyy,'000,-", "Jahr,Tonnen,", ",1000 t,%", "-,kg/tow,-"]
)
def test_a_row_of_units_is_left_out_with_a_note(read, units):
    table = read(CLEAN.replace("\n", f"\n{units}\n", 1))
    assert table.to_frame().equals(read(CLEAN).to_frame())
    assert table.rows == (3, 4, 5)
    assert table.notes[0].startswith("catch.csv, row 2: left out as a row of units")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + ",61.5,\n",
        CLEAN + "2011,60.5,0.6\n",
        CLEAN + "2011,mean,0.2\n",
        CLEAN + "all,5,0.2\n",
        CLEAN.replace("2008,10.5,0.1", "2008a,10.5 t,low"),
        CLEAN.replace("2008,10.5,0.1", "#REF!,#REF!,#REF!"),
        CLEAN.replace("2008,10.5,0.1", "NA,NA,NA"),
        LONG + "Total,2009,4\nTotal,2010,6\n",
        "fleet,value\ntrawl,closed\nseine,2\nline,3\n",
        "fleet,1,2\nTotal,1,2\n",
        "age,length\n1,10\n2,20\n,30\n",
        "age,length\n1,10\n,10\n2,10\n,30\n",
    ],
)
def test_a_row_that_may_be_data_stays(read, content):
    table = read(content)
    assert (len(table), table.notes) == (content.count("\n") - 1, ())


@pytest.mark.parametrize("expect", [(), ("year", "cv")])
def test_units_in_aligned_text_are_not_the_header(read, expect):
    table = read(CLEAN.replace(",", "  ").replace("\n", "\n(yr)  (t)  (-)\n", 1), expect)
    assert table.to_frame().equals(read(CLEAN).to_frame())


def test_totals_among_notes_under_the_table(read):
    table = read(CLEAN + "\nSource: logbooks\nGrand total,60.5\nMean weights are of gutted fish, 2008, 2009, 2010\n")
    assert len(table) == 3 and "row 7" in table.notes[0]


def test_subtotals_and_totals_under_names(read):
    table = read(LONG.replace("seine,2009", "trawl,Total,3\nseine,2009") + "seine Total,,7\nGrand Total,,10\n")
    assert table.numbers("catch").tolist() == [1, 2, 3, 4]
    assert "rows 4, 7, 8" in table.notes[0]


def test_the_caller_says_whether_total_is_a_name(read):
    table = read(LONG + "Total,2009,4\n")
    assert len(table.without_totals("fleet", keep=["total"])) == 5
    assert table.without_totals("fleet").labels("fleet") == ["trawl", "trawl", "seine", "seine"]
    assert "row 6" in table.without_totals("fleet").notes[0]


@pytest.mark.parametrize("seed", range(20))
def test_notes_and_values_survive_reshaping(read, seed):
    random = np.random.default_rng(seed)
    values = random.integers(1, 500, (random.integers(3, 9), random.integers(2, 6))) / 4
    frame = pd.DataFrame(values, index=range(2001, 2001 + len(values)), columns=range(1, values.shape[1] + 1))
    frame.loc[str(random.choice(["Total", "Sum", ""]))] = frame.sum()
    for table in (read(frame.to_csv()), as_table(frame.rename_axis("year"))):
        long = table.melt("age", "value").rename({"n": "value"}).take(np.arange(values.size))
        assert long.numbers("n").tolist() == values.ravel().tolist()
        assert long.integers("year")[-1] == 2000 + len(values)
        assert len(long.notes) == 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('k,n\n1,"3,000"\n2,"2,500"', [3000, 2500]),
        ('k,n\n1,"3,000"\n2,"2,000"', [3000, 2000]),
        ("k;n\n1;3.000\n2;2.500", [3000, 2500]),
        ("k;n\n1;3.000\n2;850", [3000, 850]),
        ("k\tn\n1\t3,000\n2\t2,500", [3000, 2500]),
        ("k;n\n1;2,500\n2;0,5", [2.5, 0.5]),
        ("k,n\n1,3.000\n2,12.000", [3, 12]),
    ],
)
def test_counts_with_thousands_marks(read, content, expected):
    table = read(content)
    assert table.counts("n").tolist() == expected
    assert table.take([0]).counts("n").tolist() == expected[:1]


def test_an_infinite_count_among_thousands_marks_is_refused_by_row(read):
    with pytest.raises(InputError, match='row 3, column "n": "1e999" is not a finite number'):
        read("k\tn\nx\t2,500\ny\t1e999\n").counts("n")


def test_the_cure_for_an_ambiguous_number_fits_the_file(read):
    with pytest.raises(InputError, match=r"could be 3 or 3000.*add a 0"):
        read("k;n\n1;3,000\n2;12,000").counts("n")
    assert read("k;n\n1;3,0000\n2;12,000").counts("n").tolist() == [3, 12]
    with pytest.raises(InputError, match="with a point for any decimals"):
        read('k,n\n1,"2,500"').numbers("n")
    with pytest.raises(InputError, match="as numbers, not as text"):
        as_table(pd.DataFrame({"n": ["2,500"]})).numbers("n")
