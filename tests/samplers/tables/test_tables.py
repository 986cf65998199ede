import gzip
import io
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samplers import read_dataset
from samplers.tables import text as table_text

CLEAN = "Größe,income,y\n-0.5,1200.5,1\n1.25,34000,0\n2,560.75,1\n"
FEATURES, RESPONSE = [[-0.5, 1200.5], [1.25, 34000], [2, 560.75]], [1, 0, 1]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def from_content(content, response="y", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(path, response, **options)

    return from_content


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def assert_clean(data):
    assert data.names == ("Größe", "income")
    assert (data.features.tolist(), data.response.tolist()) == (FEATURES, RESPONSE)


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "two boms": ("\ufeff" + CLEAN).encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(";", '","') + '"', GERMAN),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": each_line(lambda line: "  " + line.replace(",", "   ")),
    "sep line": "sep=;\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "trailing separators under the header": CLEAN.replace("1\n", "1,\n"),
    "empty first column": each_line(lambda line: "," + line),
    "spaces": CLEAN.replace(",", " \u00a0, "),
    "quoted after a space": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "capital response": CLEAN.replace("y", "Y"),
    "unicode minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("34000", "+3.4E+04").replace("-0.5", "-.5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("34000", '"34,000.0"'),
    "thousands points": GERMAN.replace("1200,5", "1.200,5").replace("34000", "34.000,0"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200").replace("34000", "34\u202f000"),
    "yes and no": CLEAN.replace(",1\n", ",Yes\n").replace(",0\n", ",NO\n"),
    "true and false": CLEAN.replace(",1\n", ",TRUE\n").replace(",0\n", ",false\n"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME)
def test_other_ways_to_save_a_table_read_as_the_clean_one(read, form):
    assert_clean(read(SAME[form]))


NOTED = {
    "code page": (CLEAN.encode("cp1252"), "read as cp1252"),
    "title": ("Survey of y, 2024\n\n" + CLEAN, "header is on line 3"),
    "padded title": ("y;;\n" + GERMAN, "header is on line 2"),
    "export details": ("Exported,2024-01-05\nResponse,y\n" + CLEAN, "header is on line 3"),
    "pandas index": (
        ",Größe,income,y\n7,-0.5,1200.5,1\n2,1.25,34000,0\n4,2,560.75,1",
        "row labels",
    ),
    "R write.table": (
        '"Größe" "income" "y"\n"1" -0.5 1200.5 1\n"2" 1.25 34000 0\n"5" 2 560.75 1',
        "row labels",
    ),
    "R row names": (
        '"",Größe,income,y\na,-0.5,1200.5,1\nb,1.25,34000,0\nc,2,560.75,1',
        "row labels",
    ),
}


@pytest.mark.parametrize("form", NOTED)
def test_what_is_skipped_or_guessed_is_said(read, form):
    content, note = NOTED[form]
    with pytest.warns(UserWarning, match=note):
        assert_clean(read(content))


REFUSED = {
    "empty": ("", "it is empty"),
    "separators only": (",,\n,,\n", "no column 'y'|needs a header"),
    "header only": ("x,y\n", "rows of data"),
    "no header": ("1,2\n3,4\n", "line 1 holds numbers"),
    "header sorted into the data": ("1,2\nx,y\n3,4\n", "line 1 is data, but the header is on"),
    "name only in the data": ("a,b\n1,n\n2,y\n3,n\n", "no column 'y'; the header has 'a' and 'b'"),
    "no such column": ("a;b\n1;2\n", "no column 'y'; the header has 'a' and 'b'"),
    "workbook": (b"PK\x03\x04\x14\x00", "workbook.*CSV"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel workbook"),
    "gzip": (gzip.compress(CLEAN.encode()), "gzip"),
    "binary": (bytes(range(256)), "binary data"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "not utf-16 throughout"),
    "empty cell": ("x,y\n1,2\n\n,3\n2,4\n", "line 4, column 'x': the value is missing"),
    "NA": ("x,y\n1,NA\n2,3\n4,n/a", r"line 2, column 'y': the value is missing \('NA'\), as are 1"),
    "nan": ("x,y\n1,2\nNaN,3\n2,4\n", "line 3, column 'x': the value is missing"),
    "infinite": ("x,y\n1,2\n-inf,3\n", "line 3, column 'x': '-inf' is not a plain, finite"),
    "overflow": ("x,y\n1,2\n1e999,3\n", "line 3, column 'x': '1e999' is too large"),
    "python spelling": ("x,y\n1,2\n1_0,3\n", "'1_0' is not a plain"),
    "superscript": ("x,y\n1,2\n10²,3\n", "'10²' is not a plain"),
    "formula": ("x,y\n1,2\n#DIV/0!,3\n", "line 3, column 'x': '#DIV/0!'"),
    "percentages": ("share,y\n5%,2\n7%,3\n", "column 'share' holds text, such as '5%'"),
    "maybe": ("x,y\n1,yes\n2,no\n3,maybe\n", "line 4, column 'y': 'maybe' is neither"),
    "two levels": ("x,y\n1,dead\n2,alive\n", "`response='y=dead'`"),
    "units": ("x,y\ncm,kg\n1,2\n", "line 2 holds text.*units"),
    "short row": ("x,z,y\n1,2,3\n4,5\n6,7,8\n", "line 3 has 2 of the header's 3"),
    "long row": ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells but the header names 2"),
    "bare decimal commas": ("x,y,\n1,5,2\n3,5,4\n", "line 2 has 3 cells.*quote"),
    "footer": (CLEAN + "Source: a survey\n", "line 5 has 1.*note"),
    "totals": (",x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4 is labelled 'Total'"),
    "second header": (CLEAN + CLEAN, "line 5, column 'Größe'"),
    "same names": ("x,x,y\n1,2,3\n", "columns 1 and 2 are both called 'x'"),
    "two responses": ("y,x,y\n1,2,3\n", "columns 1 and 3 are both called 'y'"),
    "no name": ("x,,y\n1,2,3\n", "column 2 has no name"),
    "nameless measurements": (",y\n0.5,2\n1.5,3\n", "column 1 has no name"),
    "comma or thousands": ('x,y\n"1,234",2\n"5,678",3\n', "line 2, column 'x': '1,234' is ambig"),
    "point or thousands": ("x;y\n1.234;2\n12;3\n", "'1.234' is ambiguous.*`decimal="),
    "slip of the hand": ("x;y\n0.567;2\n1,234;3\n", "line 3, column 'x': '1,234' is ambiguous"),
    "two marks": ("x;y\n0.5;2\n1.5;2\n2,5;3\n", "line 4, column 'x': '2,5' does not use"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_doubtful_table_is_refused_with_the_cause(read, form):
    content, cause = REFUSED[form]
    with pytest.raises(ValueError, match=rf"(?s)table\.csv: .*({cause})"):
        read(content)


def test_an_open_quote_cannot_swallow_rows_through_a_column_that_is_not_read(read):
    with pytest.raises(ValueError, match="line 3 runs into the next rows"):
        read('x,y,note\n1,2,a\n3,4,"b\n5,6,c\n', features=["x"])
    closed = read('x,y,note\n1,2,a\n3,4,"b\nand ""c"""\n5,6,c\n', features=["x"])
    assert closed.response.tolist() == [2, 4, 6]


def test_the_decimal_mark_comes_from_the_option_or_from_other_columns(read):
    assert read("x;y\n1,234;2\n", decimal=",").features.item() == 1.234
    assert read("x;y\n1,234;2\n", decimal=".").features.item() == 1234
    assert read("x;y\n1,234;2,5\n").features.item() == 1.234
    assert read("x,y\n1.234,2\n").features.item() == 1.234
    with pytest.warns(UserWarning, match="read 1.234 as 1234"):
        assert read("x;y\n1.234;2,5\n").features.item() == 1234
    with pytest.raises(ValueError, match="decimal mark must be"):
        read(CLEAN, decimal="comma")


def test_another_code_page_is_named_by_an_option(read):
    content = "рост,вес\n1,2\n".encode("cp1251")
    with pytest.raises(ValueError, match=r"no column 'вес'.*`encoding`"):
        read(content, "вес")
    assert read(content, "ВЕС", encoding="cp1251").names == ("рост",)
    with pytest.raises(ValueError, match="unknown encoding"):
        read(content, encoding="russian")


def test_features_pick_columns_in_file_order_and_leave_the_rest_unread(read):
    content = 'id,Body Mass,"cost, net",x,X,y\na,1,2,3,4,5\n,6,7,8,9,0\n'
    assert read(content, features=["X, body_mass"]).names == ("Body Mass", "X")
    assert read(content, features=["x", "cost, net"]).features.tolist() == [[2, 3], [7, 8]]
    assert read(content, features="x").names == ("x",)
    assert read(content, features=[""]).features.shape == (2, 0)
    with pytest.raises(ValueError, match="no column 'z'"):
        read(content, features=["x,z"])
    with pytest.raises(ValueError, match="'y' is the response"):
        read(content, features=["y"])


def test_a_level_can_be_named_as_the_one(read):
    content = "x,status\n1,Dead\n2,alive\n3,dead\n"
    assert read(content, "status=dead").response.tolist() == [1, 0, 1]
    assert read("x,y\n1,2\n2,1\n", "y=2").response.tolist() == [1, 0]
    assert read("x,a=b\n1,5\n", "a=b").response.tolist() == [5]
    with pytest.raises(ValueError, match="one other level, but it holds 'dead', 'alive', 'lost'"):
        read(content + "4,lost\n", "status=dead")
    with pytest.raises(ValueError, match="line 5, column 'status': the value is missing"):
        read(content + "4,\n", "status=dead")


def test_a_single_column_is_a_table(read):
    assert read("y\n1,5\n2,5\n").response.tolist() == [1.5, 2.5]


def test_a_pipe_is_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert_clean(read_dataset("-", "y"))


def test_a_path_that_is_no_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        read_dataset(tmp_path, "y")
    with pytest.raises(ValueError, match=r"absent\.csv: it cannot be read"):
        read_dataset(tmp_path / "absent.csv", "y")


def test_a_table_past_a_limit_is_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * table_text.MAX_BYTES)
    with pytest.raises(ValueError, match="limit of 32 MB"):
        read_dataset(tmp_path / "huge.csv", "y")
    with pytest.raises(ValueError, match="limit of 1,000,000 lines"):
        read("y\n" + "1\n" * table_text.MAX_LINES)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_every_float_comes_back_exactly(tmp_path_factory, rows, marks, encoding):
    rows = [(0.5, 0.5), *rows]
    lines = [marks[0].join(repr(cell).replace(".", marks[1]) for cell in row) for row in rows]
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    path.write_text("\n".join([f"x{marks[0]}y", *lines]), encoding=encoding)
    data = read_dataset(path, "y", keep_summaries=True)  # any floats can add up by chance
    assert np.array_equal(np.column_stack([data.features, data.response]), rows)


def test_a_repeated_row_that_dwarfs_the_rest_is_no_total(tmp_path):
    (path := tmp_path / "twice.csv").write_text("x,y\n0.5,0.5\n0,0\n0,5254\n0,5254\n")
    with warnings.catch_warnings(action="ignore"):
        assert read_dataset(path, "y").response.tolist() == [0.5, 0, 5254, 5254]


@given(st.lists(st.text('xy12,;.\t "=-\n', max_size=12), min_size=20, max_size=20))
def test_any_text_gives_finite_numbers_or_a_message(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    for text in texts:
        path.write_text("x,y\n" * (len(text) % 2) + text)
        with warnings.catch_warnings(action="ignore"):
            try:
                outcome = np.isfinite(read_dataset(path, "y").response).all()
            except ValueError as error:
                outcome = "; " in str(error) or "needs a header" in str(error)
        assert outcome, text
