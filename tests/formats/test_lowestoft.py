import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sca
from sca.formats.lowestoft.age_table import read_age_table
from sca.formats.lowestoft.survey_file import read_surveys
from sca.tables import read_text
from tests.formats.made_up_files import lowestoft, population, survey, survey_file, table, write

TRUTH = population()
GRID = (TRUTH.years, TRUTH.ages)
HEAD = "Title\n1 2\n2001 2002\n1 3\n"
NAN = np.nan


@pytest.fixture
def load(tmp_path):
    def with_files(changes=None, files=None, folder="stock"):
        return sca.load(write(tmp_path / folder, (files or lowestoft(TRUTH)) | (changes or {})))

    return with_files


def notices(stock):
    return "\n".join(stock._notices)


def catch_of(stock):
    return stock.fleets["fishery"].catch_at_age.table.values


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "1\n1 2 3\n4 5 6",
        HEAD + "1\n  1\t\t2\t3\t\t\n\n4e+00 5. +6\n\n\n",
        HEAD + "1\n1 2 3 # 2001\n# a remark\n4 5 6#2002\n#' stop('never run')\n",
        HEAD + "1\n1 2 3 99\n4 5 6 99\n",
        HEAD + "1\n1 2 3\n4 5 6\nSource: the working group\n",
        "\n1 2\n2001 2002\n1 3\n1\n1 2 3\n4 5 6",
        '"2003 2004"\n1 2 codes\n2001 2002 years\n1 3 # ages\n1\n1 2 3\n4 5 6',
        "2003 2004\n1 2\n2001 2002\n1 3\n1\n1 2 3\n4 5 6",
    ],
)
def test_tables_as_people_write_them(text):
    read = read_age_table(text, "cn.dat")
    assert (read.years, read.ages, read.values.tolist()) == (range(2001, 2003), range(1, 4), [[1, 2, 3], [4, 5, 6]])
    assert ("left out" in "".join(read.notices)) == ("99" in text)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("2\n1 2 3", [[1, 2, 3], [1, 2, 3]]),
        ("3\n0.2", [[0.2] * 3] * 2),
        ("5\n7\n8", [[7] * 3, [8] * 3]),
        ("5\n7 8", [[7] * 3, [8] * 3]),
        ("1\nNA -1 0\n-9 5 6", [[NAN, NAN, 0], [NAN, 5, 6]]),
    ],
)
def test_format_codes_and_missing_values(body, expected):
    assert_array_equal(read_age_table(HEAD + body, "x").values, expected)


def test_a_total_is_not_repeated_and_one_age_is_a_table():
    assert read_age_table(HEAD + "5\n7\n8", "caton", yearly_total=True).values.tolist() == [[7], [8]]
    assert read_age_table("\n1 2\n2001 2002\n0 0\n1\n7\n8", "x").values.tolist() == [[7], [8]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "1\n1 2,5 3\n4 5 6", 'line 6: field 2, "2,5".*decimal point'),
        (HEAD + "1\n2001 1 2 3\n2002 4 5 6", "line 6: each row begins with its year"),
        (HEAD + "1\n2001 1 2\n2002 4 5", "line 6: each row begins with its year"),
        (HEAD + "4\n1 2 3", "line 5: the format code.*1 .*2 .*3 .*5 "),
        (HEAD + "1 2 3\n4 5 6\n", "line 5: the format code"),
        (HEAD + "1\n1 2 3\n4 5 6\n7 8 9", "line 8: there are more rows than the years 2001-2002"),
        (HEAD + "2\n1 2 3\n4 5 6", "line 7: there are more rows"),
        (HEAD + "1\n1 2 3\n", "ends before the row for 2002"),
        (HEAD + "1\n1 2\n4 5 6", "line 6: the row for 2001 needs 3 numbers"),
        ("T\n1 2\n1 1000000000\n1 3\n3\n1", "line 3: 1,000,000,000 years is past the limit"),
        ("T\n1 2\n1 2\n1 1000000000\n3\n1", "line 4: 1,000,000,000 ages is past the limit"),
    ],
)
def test_faulty_tables_are_refused_by_line(text, message):
    with pytest.raises(sca.InputError, match=f"cn.dat.*{message}"):
        read_age_table(text, "cn.dat")


def test_surveys_are_divided_by_effort_and_stepped_through_by_their_years():
    years = range(2001, 2005)
    values = [[10, -1], [0, NAN], [5, 5], [-1, -1]]
    names = ["2nd quarter (Q2): north-east", "#1", "1990"]
    blocks = [survey(name, values, years, [0, 1], "0 1", [2, 4, 0, -1]) for name in names]
    surveys, notes = read_surveys("Title\n666\n" + "".join(blocks).replace("-1.0\n", "-1.0 # remark\n"), "survey.dat")
    assert [block.name for block in surveys] == names
    for block in surveys:
        assert_array_equal(block.table.values, [[5, NAN], [0, NAN], [NAN, NAN], [NAN, NAN]])
    assert "says 666, but it holds 3" in notes[0]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (survey("A", [1, 2], [2001, 2002], [1]) + "1 3\n", "more rows than its years"),
        (survey("A", [1, 2], [2001, 2002], [1], "6 7"), "shares of the year"),
        (survey("A", [1, 2], [2001, 2002], [1], effort=[2001, 2002]), "begins with its year"),
        (survey("A", [1, 2], [2001, 2003], [1]) + survey("B", [1, 2], [2001, 2002], [1]), "the row for 2003 of A"),
        (survey("A", [1, 2], [2001, 2002], [1, 2]), "effort, then values"),
    ],
)
def test_faulty_surveys_are_refused(block, message):
    with pytest.raises(sca.InputError, match=message):
        read_surveys(survey_file(block), "survey.dat")


@pytest.mark.parametrize(
    "names",
    [
        "CN.DAT CW.DAT SW.DAT NM.DAT MO.DAT SURVEY.DAT",
        "canum.txt weca.txt west.txt natmor.txt matprop.txt fleet.txt",
        "had27_canum.txt had27_weca.txt had27_west.txt had27_natmor.txt had27_matprop.txt index.txt",
        "COD7ACN.DAT COD7ACW.DAT COD7ASW.DAT COD7ANM.DAT COD7AMO.DAT COD7ATUN.DAT",
        "ple-cn.dat ple-cw.dat ple-sw.dat ple-nm.dat ple-mo.dat anything.dat",
    ],
)
def test_usual_file_names(load, names):
    renamed = dict(zip(names.split(), lowestoft(TRUTH).values(), strict=True))
    assert load(files=renamed, folder="other/stock") == load()


def test_index_files_encodings_and_a_data_folder(load, tmp_path):
    files = dict(zip(["a.txt", "b.txt", "c.txt", "d.txt", "e.txt", "f.txt"], lowestoft(TRUTH).values(), strict=True))
    files["list.idx"] = "Title\n1\n" + "".join(f"C:\\WG 2019\\{name.upper()}\n" for name in list(files)[:5]) + "****\n"
    files["a.txt"] = files["a.txt"].replace("\n", "\r\n").encode("utf-16")
    folder = write(tmp_path / "other/stock/data", files)
    assert sca.load(folder.parent) == sca.load(folder / "list.idx") == load()
    with pytest.raises(sca.InputError, match="Give the folder"):
        sca.load(folder / "c.txt")


def test_landings_and_discards_are_added_and_their_weights_averaged(load):
    stock = load(
        {
            "cn.dat": None,
            "cw.dat": None,
            "lanum.txt": table(0.75 * TRUTH.catch, *GRID),
            "dinum.txt": table(0.25 * TRUTH.catch, *GRID),
            "weland.txt": table(2.0, *GRID, 3),
            "wedis.txt": table(1.0, *GRID, 3),
        }
    )
    assert_allclose(catch_of(stock), TRUTH.catch)
    assert_allclose(stock.fleets["fishery"].weight.values, 1.75)


@pytest.mark.parametrize("landed", [np.full(TRUTH.catch.shape, 0.8), 0.8 * TRUTH.catch])
def test_landed_shares_or_numbers_and_totals_are_reported(load, landed):
    totals = table(1.1 * (TRUTH.catch @ TRUTH.weight)[:, None] / 1000, *GRID, 5)
    text = notices(load({"lf.dat": table(landed, *GRID), "caton.txt": totals, "cn_old.dat": table(1.0, *GRID, 3)}))
    assert "80% by number was landed" in text and "0.001 to 0.001 times" in text and "Not read: cn_old.dat" in text


def test_all_faults_of_a_folder_are_listed(load):
    with pytest.raises(sca.InputError) as error:
        load({"nm.dat": None, "cw.dat": "T\n1 2\n2000 2019\n1 6\n4\n", "survey.dat": "T\n101\nA\n2000 x\n"})
    assert len(error.value.problems) == 3
    with pytest.raises(sca.InputError, match=r"cn_a\.dat, cn_b\.dat could each hold the catch"):
        load({"cn.dat": None, "cn_a.dat": table(TRUTH.catch, *GRID), "cn_b.dat": table(TRUTH.catch, *GRID)}, folder="b")


def test_biology_carries_past_its_edges_but_not_over_gaps(load):
    mortality = np.arange(18 * 5).reshape(18, 5) / 100 + 0.1
    stock = load({"nm.dat": table(mortality, TRUTH.years[:-2], TRUTH.ages[:-1])})
    assert_array_equal(stock.biology.natural_mortality.over(*GRID), np.pad(mortality, ((0, 2), (0, 1)), "edge"))
    assert "nm.dat lacks 2018-2019" in notices(stock) and "stops short of age 6" in notices(stock)
    mortality[3, 1] = -1
    with pytest.raises(sca.InputError, match=r"nm.dat, line 9: the value for age 2 in 2003 is missing"):
        load({"nm.dat": table(mortality, TRUTH.years[:-2], TRUTH.ages[:-1])})
    with pytest.raises(sca.InputError, match="not a percentage"):
        load({"mo.dat": table(100 * TRUTH.maturity, *GRID, 2)})


def test_ssb_follows_the_shares_of_f_and_m_before_spawning(load):
    fit = sca.fit(load({"pf.dat": table(0.3, *GRID, 3), "pm.dat": table(0.7, *GRID, 3)}))
    alive = fit.numbers_at_age().values * np.exp(-0.3 * fit.f_at_age().values - 0.7 * 0.2)
    assert_allclose(fit.values("ssb")[0], alive @ (TRUTH.weight * TRUTH.maturity), rtol=1e-12)


def test_a_younger_plus_group_is_not_fitted_as_one_age(load):
    catch = TRUTH.catch.copy()
    catch[:4, -2], catch[:4, -1] = catch[:4, -2:].sum(axis=1), NAN
    stock = load({"cn.dat": table(catch, *GRID)})
    catch[:4, -2] = NAN
    assert_array_equal(catch_of(stock), catch)
    assert "missing in 2000-2003" in notices(stock)


def test_survey_ages_past_the_plus_group_are_added_and_a_short_survey_has_none(load):
    older = np.column_stack([TRUTH.survey, np.ones((20, 2))])
    blocks = survey("Long", older, TRUTH.years, range(1, 9)), survey("Long", older[:, :4], TRUTH.years, range(1, 5))
    stock = load({"survey.dat": survey_file(*blocks)})
    long, short = stock.indices.values()
    assert stock.ages_seen(short) == range(1, 5) and long.timing == 0.5
    observed = sca.fit(stock).residuals().query("component == 'index_at_age.Long' and age == 6")["observed"]
    assert_allclose(observed, TRUTH.survey[:, -1] + 2)


def test_a_survey_year_past_the_catch_is_kept_if_the_biology_has_it(load):
    files = {"cn.dat": table(TRUTH.catch[:-1], TRUTH.years[:-1], TRUTH.ages)}
    fit = sca.fit(load(files))
    assert fit.years[-1] == 2019 and fit.values("f_mean")[0][-1] == pytest.approx(fit.values("f_mean")[0][-2], rel=0.05)
    stock = load(files | {"nm.dat": table(0.2, TRUTH.years[:-1], TRUTH.ages, 3)})
    assert stock.last_year == 2018 and "Trawl: 2019 left out" in notices(stock)


def test_ages_that_are_never_caught_have_no_f(load):
    zeros = TRUTH.catch * (np.arange(6) > 0)
    for text in (table(zeros, *GRID), table(zeros[:, 1:], TRUTH.years, TRUTH.ages[1:])):
        fit = sca.fit(load({"cn.dat": text}))
        assert fit.converged and fit.ages[0] == 1 and fit.f_at_age()[1].max() < 1e-6 < fit.f_at_age()[2].min()


def damaged(truth, kind):
    random, grid, catch = np.random.default_rng(1), (truth.years, truth.ages), truth.catch.copy()
    if kind == "biomass index":
        return {"survey.dat": survey_file(survey("Eggs", truth.ssb / 7, truth.years, [-1], "0 0"))}
    if kind == "gappy survey":
        values = np.where(random.random(catch.shape) < 0.3, -1, truth.survey)
        values[:, 2] = 0
        return {"survey.dat": survey_file(survey("A", values, *grid), survey("B", [5.0], truth.years[:1], grid[1][:1]))}
    catch[random.random(catch.shape) < 0.1] = 0
    catch[3] = -1
    return {"cn.dat": table(catch, *grid)} if kind == "gappy catch" else {}


@pytest.mark.parametrize("kind", ["whole", "gappy catch", "gappy survey", "biomass index"])
@pytest.mark.parametrize(("n_years", "ages"), [(12, range(4)), (25, range(3, 10)), (40, range(1, 13))])
def test_the_default_model_finds_the_truth(load, n_years, ages, kind):
    truth = population(n_years, n_years, ages)
    fit = sca.fit(load(damaged(truth, kind), lowestoft(truth)))
    assert fit.converged
    # The data have CVs of 15% and more.
    assert np.median(np.abs(np.log(fit.values("ssb")[0] / truth.ssb))) < 0.15


def test_convert_keeps_the_stock_and_the_notices(load, tmp_path):
    stock = load()
    written = sca.save(stock, tmp_path / "converted")
    assert sca.load(written) == stock and "# No file gives the share of F before spawning" in written.read_text()


def assert_matches(read, expected):
    assert [read.years[0], read.years[-1], read.ages[0], read.ages[-1]] == expected["years"] + expected["ages"]
    assert (np.isnan(read.values).sum(), (read.values == 0).sum()) == (expected["n_missing"], expected["n_zero"])
    assert np.nansum(read.values) == pytest.approx(expected["sum"], rel=1e-9)
    for year, age, value in expected["cells"]:
        assert_allclose(read.over(range(year, year + 1), range(age, age + 1)), NAN if value is None else value, 1e-9)


@pytest.mark.reference
@pytest.mark.parametrize("name", ["nscod", "nsher"])
def test_real_stocks_are_read_cell_for_cell_and_tell_sams_history(reference_data, name):
    folder = reference_data / "ices" / name
    expected, stock = json.loads((folder / "expected.json").read_text()), sca.load(folder)
    read = {key: read_age_table(read_text(folder / f"{key}.dat"), key) for key in expected["tables"]}
    for key, age_table in read.items():
        assert_matches(age_table, expected["tables"][key])
    for block, facts in zip(read_surveys(read_text(folder / "survey.dat"), "")[0], expected["surveys"], strict=True):
        assert_matches(block.table, facts)
        assert stock.indices[facts["name"]].timing == pytest.approx(facts["timing_midpoint"])
        assert_array_equal(stock.indices[facts["name"]].at_age.table.values, block.table.values)
    assert_array_equal(catch_of(stock), read["cn"].values)
    biology = stock.biology
    schedules = {
        "sw": biology.weight,
        "nm": biology.natural_mortality,
        "mo": biology.maturity,
        "pm": biology.spawning_time,
    }
    for key, schedule in (schedules | {"pf": biology.f_before_spawning, "cw": stock.fleets["fishery"].weight}).items():
        assert_array_equal(schedule.over(read[key].years, read[key].ages), read[key].values)
    fit = sca.fit(stock)
    assert fit.converged and fit.years.tolist() == expected["sam_fit"]["years"]
    assert np.corrcoef(np.log(fit.values("ssb")[0]), np.log(expected["sam_fit"]["ssb"]))[0, 1] > 0.9


def test_a_row_by_age_under_the_code_for_one_number_is_refused():
    with pytest.raises(sca.InputError, match=r"nm\.dat, line 6: format code 3 means one number"):
        read_age_table(HEAD + "3\n0.45 0.3 0.2", "nm.dat")
    assert read_age_table(HEAD + "3\n0.2 0.2 0.2", "nm.dat").values.tolist() == [[0.2] * 3] * 2


def test_later_years_that_lack_the_oldest_ages_are_named(load):
    catch = TRUTH.catch.copy()
    catch[-2:, -1] = -1
    stock = load({"cn.dat": table(catch, *GRID)})
    assert f"the oldest ages are missing in {TRUTH.years[-2]}-{TRUTH.years[-1]}" in notices(stock)
