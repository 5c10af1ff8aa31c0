import pandas as pd
import pytest

from mesa_behavior.files import gather_ages, read_attributes, read_sizes

pytestmark = pytest.mark.filterwarnings("error")

AGES, PEOPLE = ["0-4", "5-64", "65+"], [900, 12_000, 3_500]
YEARS = pd.Series([1.0] * 84 + [16.0], [*map(str, range(84)), "84+"])


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("0-4,5-64,65+\n900,12000,3500\n", AGES),
        (",0-4,5-64,65+\n0,900,12000,3500\n", AGES),
        ("place,0-4,5-64,65+\nLeeds,900,12000,3500\n", AGES),
        ("0-4,900\n5-64,12000\n65+,3500\n", AGES),
        ('Census of 2020\nage,people\n0-4,900\n5-64,"12,000"\n65+,"3,500"\n', AGES),
        (pd.Series(PEOPLE, AGES).to_csv(), AGES),
        (pd.Series(PEOPLE, AGES).rename_axis("age").to_csv(), AGES),
        (pd.Series(PEOPLE, AGES).to_frame("n").to_parquet(), AGES),
        (
            '"","lower.age.limit","population"\n"1",0,900\n"2",5,12000\n"3",65,3500\n',
            ["0", "5", "65"],
        ),
        ("0.000,900.000\n1.000,12000.000\n2.000,3500.000\n", ["0", "1", "2"]),
        ("0,5,65\n900,12000,3500\n", ["0", "5", "65"]),
        ("900\n12000\n3500\n", [0, 1, 2]),
        ("900 12000 3500\n", [0, 1, 2]),
        ("size\n900\n12000\n3500\n", [0, 1, 2]),
        ('"","x"\n"1",900\n"2",12000\n"3",3500\n', [0, 1, 2]),
    ],
    ids=lambda value: "",
)
def test_sizes_read_from_a_row_or_a_column(file, content, labels):
    sizes = read_sizes(file(content))
    assert (sizes.tolist(), sizes.index.tolist()) == (PEOPLE, labels)


def test_a_column_and_rows_can_be_chosen(file, refusal):
    path = file("place,age,men,women\nA,young,1,2\nA,old,3,4\nB,young,5,6\nB,old,7,8\n")
    assert read_sizes(path, "women", where={"place": "B"}).to_dict() == {"young": 6, "old": 8}
    assert "pass column=" in refusal(path, read_sizes)
    assert "pass where=" in refusal(path, read_sizes, column="men")


def test_years_may_head_the_columns(file):
    path = file("age,2010,2020\n0-19,26,25\n20+,70,75\n")
    assert read_sizes(path, "2020").to_dict() == {"0-19": 25, "20+": 75}


def test_a_total_is_no_group(file):
    with pytest.warns(UserWarning, match="line 2 is taken for a total"):
        assert read_sizes(file("age,n\nAll ages,3\n0-9,1\n10+,2\n")).tolist() == [1, 2]


@pytest.mark.parametrize("cell", ["-3", "", "NA"])
def test_a_size_is_a_number_of_people(refusal, cell):
    assert "entry 1 has" in refusal(f"0-9,10-19,20+\n{cell},1,2\n", read_sizes)
    assert "line 3 has" in refusal(f"age,n\n0-9,1\n10-19,{cell}\n20+,2\n", read_sizes)


@pytest.mark.parametrize(
    ("bands", "options", "expected"),
    [
        ([0, 20, 65], {}, {"0-19": 20, "20-64": 45, "65+": 35}),
        (30, {}, {"0-29": 30, "30-59": 30, "60+": 40}),
        (5, {"count": 2}, {"0-4": 5, "5+": 95}),
        (["[0,5)", "[5,70)", "70+"], {}, {"[0,5)": 5, "[5,70)": 65, "70+": 30}),
        (["0-5", "5-70", "70+"], {}, {"0-5": 5, "5-70": 65, "70+": 30}),
        (["65 and over", "under 65"], {}, {"65 and over": 35, "under 65": 65}),
        (["0", "18"], {}, {"0": 18, "18": 82}),
    ],
)
def test_years_are_gathered_into_bands(bands, options, expected):
    assert list(gather_ages(YEARS, bands, **options).items()) == list(expected.items())


@pytest.mark.parametrize(
    ("sizes", "bands", "message"),
    [
        (YEARS, [0, 90], r"aged 84\+ lie partly in the band '0-89'"),
        (YEARS, [5, 10], "no band holds the people aged 0"),
        (YEARS, ["0-9", "20+"], "no band holds the people aged 10"),
        (YEARS, ["0-9", "5+"], "overlap"),
        (YEARS, [10, 0], "must rise"),
        (YEARS, ["young", "old"], "'young' is not an age"),
        (pd.Series(1, ["0", "5", "10"]), [0, 7], "aged 5 lie partly"),
    ],
)
def test_nobody_is_split_or_lost(sizes, bands, message):
    with pytest.raises(ValueError, match=message):
        gather_ages(sizes, bands)


def test_attributes_keep_numbers_and_codes_apart(file):
    people = read_attributes(
        file("age;id;zip;country;risk;ill\n34;007;01;NA;0,5;TRUE\n7;7;20;;NA;FALSE\n")
    )
    assert people.index.tolist() == ["007", "7"]
    assert people.loc["007"].tolist() == [34, "01", "NA", 0.5, True]
    assert people.loc["7"].isna().tolist() == [False, False, True, True, False]
    assert people["age"].dtype == "int64"


def test_a_word_among_numbers_is_reported_or_declared_missing(file):
    path = file("id,age\na,3\nb,unknown\nc,5\n")
    with pytest.warns(UserWarning, match="line 3 has 'unknown'"):
        assert read_attributes(path)["age"].tolist() == ["3", "unknown", "5"]
    assert read_attributes(path, missing="unknown")["age"].sum() == 8


def test_frames_keep_their_labels_and_types():
    frame = pd.DataFrame({"id": [5, 3], "age": [30, 40]})
    for source in frame, frame.set_index("id"), frame.set_index("id")["age"], frame.to_dict("list"):
        assert read_attributes(source)["age"].to_dict() == {5: 30, 3: 40}
    assert list(frame) == ["id", "age"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,age\na,1\na,2\n", "line 3 has 'a' in column 'id', as an earlier row has"),
        ("id,age\na,1\n,2\n", "where a label is needed"),
        ("1426 5B M\n1427 5B F\n", "holds values where the attributes' names are expected"),
        ("id,age,age\na,1,2\n", "both named 'age'"),
    ],
)
def test_bad_attributes_are_refused(refusal, content, message):
    assert message in refusal(content, read_attributes)


def test_rows_may_stand_for_people_in_order(file):
    assert read_attributes(file("risk,sex\n3,f\n3,m\n"), label=False).index.tolist() == [0, 1]
    people = read_attributes(file("age,sex\n3,f\n3,m\n"))
    assert people.to_dict("index") == {0: {"age": 3, "sex": "f"}, 1: {"age": 3, "sex": "m"}}
