import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectralgossip import GossipWarning, InputError
from spectralgossip.archive.csv_tables import write_csv
from spectralgossip.readers.tables import parse_table


def parse(text):
    return parse_table(text, "'t.csv'", lambda names: {"node", "value"} <= set(names))


@pytest.mark.parametrize(
    "text",
    [
        "node,value\n007,0.5\nNA,-1.25\n#3,2\n",
        "007,0.5\nNA,−1.25\n#3,2",
        "007;0,5\nNA;-1,25\n#3;2\n",
        "007\t0,5\nNA\t-1,25\n#3\t2\n",
        "007\t\t0.5\nNA\t-1.25\n#3 2\n",
        "007|0.5\nNA|-1.25\n#3|2\n",
        "% sym, unweighted\n%\n  007   0.5\nNA -1.25\n#3 2\n",
        "node value\n007 0,5\nNA -1,25\n#3 2\n",
        "sep=;\nNODE;Value\n007;0,5\nNA;-1,25\n#3;2\n",
        'Readings, "May\n\nNode;Value;;\n007;0,5;;\n;;;\nNA;-1,25;;\n#3;2;;\n',
        "The value at each node\nnode, value\n007, 0.5\nNA, -1.25\n#3, 2\n",
        '"node", "value"\n "007" , "0,5"\n# it\'s 5" long\nNA,-1.25\n"#3",2\n',
        "# node value\n007,0.5\n#no space here\nNA,-1.25\n#3,2\n",
        "```csv\nnode,value\n007,0.5\nNA,-1.25\n#3,2\n```\n",
    ],
)
def test_every_form_gives_the_same_cells(text):
    table = parse(text)
    assert table.column(0) == ["007", "NA", "#3"]
    assert table.number_column(1) == ["0.5", "-1.25", "2"]
    assert table.header == (("node", "value") if "node" in text.lower() else ())


def test_line_numbers_count_every_line():
    table = parse('title\nnode,value\n\n"two\n# lines",1\n# note\nb,2\n')
    assert table.rows == [("two\n# lines", "1"), ("b", "2")]
    assert table.line_numbers.tolist() == [4, 7]


def test_labels_may_hold_spaces_and_other_delimiters():
    assert parse("New York,Los Angeles\nSan José,Reno\n").column(0) == ["New York", "San José"]
    assert parse('"New York" Reno\n"a,b" c\n').column(0) == ["New York", "a,b"]
    assert parse("a;b,c,d\ne;f,g,h\ni;j;k,l,m\n").column(0) == ["a;b", "e;f", "i;j;k"]


def test_hashtags_are_labels():
    assert parse("#a #b\n#b c\nc d\n").column(0) == ["#a", "#b", "c"]


@pytest.mark.parametrize(
    ("text", "reading", "rows"),
    [("#my note\n1 2\n", "data", 2), ("#2 nodes here\n1 2\n", "a c", 1)],
)
def test_a_doubtful_comment_warns(text, reading, rows):
    with pytest.warns(GossipWarning, match=f"line 1.*read as {reading}"):
        assert len(parse(text).rows) == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n# only a comment\n", "empty"),
        ("node,value\n", "no rows"),
        ("a 0,5\nb 1,5\n", "ambiguous"),
        ('node,value\na,"1,234"\n', "line 2.*thousands"),
        ("node;value\na;0,5\nb;1.234\n", "line 3.*thousands"),
        ("a;987;0,5\nb;1.234;2\n", "line 2.*thousands"),
        ("a;987\nb;1.234\n", "line 2.*thousands"),
        ("a;987;0.5\nb;1,234;2\n", "line 2.*thousands"),
        ('node,value\na,1\n"b,2\nc,3\n', "line 3.*never closed"),
        ("node,value\na,1\nb\n", "line 3: column 'value'"),
        ("a," * 10**6, "a line of more than"),
    ],
    ids=range(11),
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text).number_column(1)


def test_three_decimals_after_a_comma_are_read_where_the_table_shows_it():
    assert parse("a;1,234\n").number_column(1) == ["1.234"]
    assert parse("a\t1,234\nb\t0,5\n").number_column(1) == ["1.234", "0.5"]


def test_three_decimals_after_a_point_are_read_where_the_table_shows_it():
    assert parse("a;1.234\nb;2.000\n").number_column(1) == ["1.234", "2.000"]
    assert parse("a;1.234;0.5\nb;2;1\n").number_column(1) == ["1.234", "2"]


LABELS = st.text("ab07=+-@'\"#%,;| \né", min_size=1, max_size=5).map(str.strip).filter(bool)


@given(st.lists(st.tuples(LABELS, st.floats(allow_nan=False)), min_size=1, max_size=6))
def test_what_we_write_reads_back(rows):
    stream = io.StringIO()
    write_csv(stream, ["node", "value"], rows)
    table = parse(stream.getvalue())
    assert list(zip(table.column(0), map(float, table.number_column(1)), strict=True)) == rows


def test_formulas_are_guarded_and_numbers_are_not():
    stream = io.StringIO()
    write_csv(stream, ["=h"], [["+1", "-a", "@b", " =c", -1, -0.5, None]])
    assert stream.getvalue() == "'=h\n'+1,'-a,'@b,'=c,-1,-0.5,\n"


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@given(st.text("a1,;\t \n\"#%'|", max_size=30))
def test_any_text_gives_rows_or_one_line(text):
    try:
        table = parse(text)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(row[-1] for row in table.rows)
        assert len(table.rows) == len(table.line_numbers)
