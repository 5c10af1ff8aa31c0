import io

import numpy as np
import pandas as pd
import pytest

from mesa_behavior.files import read_matrix

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [[2.5, 0.8, 1.1], [0.7, 7.1, 1.9], [0.6, 1.2, 4.4]]
AGES = ["0-4", "5-64", "65+"]
FRAME = pd.DataFrame(VALUES, AGES, AGES)
LONG = FRAME.stack().rename_axis(["participant", "contact"]).rename("mean").reset_index()


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (FRAME.to_csv(), AGES),
        (FRAME.to_csv(index=False), AGES),
        (FRAME.to_csv(header=False), AGES),
        (FRAME.to_csv(index_label="age", sep=";", decimal=","), AGES),
        (FRAME.to_csv(index=False, header=False), None),
        (FRAME.to_csv(sep=" ", index_label=False, quoting=2), AGES),  # R's write.table
        (FRAME.set_axis(["X0.4", "X5.64", "X65."], axis=1).to_csv(), AGES),
        (FRAME.set_axis(["V1", "V2", "V3"], axis=1).set_axis([1, 2, 3]).to_csv(quoting=1), None),
        (FRAME.reset_index(drop=True).to_csv(), AGES),
        (FRAME[AGES[::-1]].to_csv(), AGES),
        ("Contacts per day, 2008\n\n" + FRAME.to_csv(), AGES),
        (",,,,\n" + "".join(f",{line}\n" for line in FRAME.to_csv().splitlines()), AGES),
        (pd.DataFrame(VALUES).to_csv(), None),
        (pd.DataFrame(VALUES).to_csv(index=False), None),
        (pd.DataFrame(VALUES, [0, 5, 65], [0, 5, 65]).to_csv(index_label="age"), ["0", "5", "65"]),
        (pd.DataFrame(VALUES, columns=["0", "5", "65+"]).to_csv(index=False), ["0", "5", "65+"]),
        (LONG.to_csv(index=False), AGES),
        (LONG[["contact", "participant", "mean"]].to_csv(), AGES),
        (FRAME.assign(age=AGES).to_csv(index=False), AGES),
        (FRAME.assign(remarks="checked").to_csv(), AGES),
        (FRAME.to_parquet(), AGES),
        (FRAME.rename_axis("age").to_parquet(), AGES),
        (saved(FRAME.to_excel), AGES),
        (saved(np.savetxt, VALUES, header="made by hand"), None),
        (saved(np.save, np.asfortranarray(VALUES)), None),
        (saved(np.savez_compressed, VALUES), None),
    ],
    ids=lambda value: "",
)
def test_a_matrix_reads_as_each_program_writes_it(file, content, labels):
    values, found = read_matrix(file(content))
    assert (values.tolist(), found) == (VALUES, labels)


@pytest.mark.parametrize(
    ("source", "labels"),
    [
        (VALUES, None),
        (np.array(VALUES), None),
        (pd.DataFrame(VALUES), None),
        (FRAME, AGES),
        (FRAME[AGES[::-1]].rename_axis("age"), AGES),
        (FRAME.reset_index(), AGES),
        (LONG, AGES),
    ],
)
def test_arrays_and_frames_read_like_files(source, labels):
    values, found = read_matrix(source)
    assert (values.tolist(), found) == (VALUES, labels)


def test_one_group_is_a_matrix(file):
    assert read_matrix([[3]])[0].tolist() == read_matrix(file("3\n"))[0].tolist() == [[3]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5,2,3\n4,5,6\n", "2 rows and 3 columns of numbers, so it is not square"),
        ("1,2,3\n4,5,6\n", "2 rows and 3 columns"),
        ("1,2\n3,4\n5,6\n", "3 rows and 2 columns"),
        ("3,1\n4,5\n6,7\n", "3 rows and 2 columns"),
        ("a,b\n1,-2\n3,4\n", "line 2 has '-2' in column 'b', but contacts are at least 0"),
        ("1,2\n3,\n", "line 2 has nothing in column 2, where a number is needed"),
        ("1,NA\n3,4\n", "line 1 has 'NA' in column 2"),
        ("1,2,x\n3,4,5\n6,7,8\n", "line 1 has 'x' in column 3"),
        ("1,2,3\n4,5\n6,7,8\n", "line 2 has only 2 of the 3 cells"),
        (",a,a\na,1,2\nb,3,4\n", "two rows or columns are labelled 'a'"),
        (",a,b\nb,1,2\nc,3,4\n", "have different labels"),
        (LONG[:-1].to_csv(index=False), "no row holds the pair '65+', '65+'"),
        (saved(np.save, np.array([[{}]])), "pickled objects"),
        (saved(np.save, np.ones((2, 2, 2))), "the shape (2, 2, 2)"),
        (saved(np.save, VALUES)[:-8], "too short"),
        (saved(np.savez, home=VALUES, work=VALUES), "('home.npy', 'work.npy'); pass member="),
    ],
    ids=lambda value: "",
)
def test_a_bad_matrix_is_refused_with_its_cause(refusal, content, message):
    assert message in refusal(content, read_matrix)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([[1, 2]], "not square"),
        ([[1, 2], [3]], "of one length"),
        ([[1, np.nan], [3, 4]], "row 1 has 'nan' in column 2"),
        ([[1, 2], [np.inf, 4]], "row 2 has 'inf' in column 1"),
        (pd.DataFrame([[0, 1.5, 2], [1, 3, 4]]), "not square"),
    ],
)
def test_a_bad_array_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        read_matrix(source)


def test_member_chooses_among_the_arrays(file):
    path = file(saved(np.savez, home=np.eye(3), work=VALUES))
    assert read_matrix(path, member="work")[0].tolist() == VALUES


def test_ages_that_a_spreadsheet_took_for_dates_are_reported(file):
    with pytest.warns(UserWarning, match="turned labels into dates: '05-Sep'"):
        read_matrix(file("0-4,05-Sep\n1,2\n3,4\n"))


def test_totals_are_left_out_with_a_warning(file):
    with pytest.warns(UserWarning, match="left out"):
        values, labels = read_matrix(file(",a,b,Total\na,1,2,3\nb,3,4,7\nTotal,4,6,10\n"))
    assert (values.tolist(), labels) == ([[1, 2], [3, 4]], ["a", "b"])
