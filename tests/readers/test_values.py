import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.readers.values import signals_on

NAMED = sg.network(nx.path_graph(["007", "NA", "#3", "New York"]))
NUMBERED = sg.network(nx.path_graph([3, 1, 2]))


@pytest.mark.parametrize(
    "text",
    [
        "node,value\nNA,-2\n007,1.5\nNew York,4\n#3,3\n",
        "New York,4\nNA,−2\n007,1.5\n#3,3",
        "May's readings\n\nValue;Node;\n-2;NA\n1,5;007\n;;\n4;New York\n3;#3\n",
        "station\tT 2\nNA\t-2\n007\t3/2\nNew York\t4\n#3\t3\n",
        "station,reading\nNew York,4\nNA,-2\n007,1.5\n#3,3\n",
        "Readings\nNA,-2\n007,1.5\nNew York,4\n#3,3\n",
        ",0\nNA,-2\n007,1.5\nNew York,4\n#3,3\n",
        ",node,value\n0,NA,-2\n1,007,1.5\n2,New York,4\n3,#3,3\n",
        "Unnamed: 0,node,value\n0,NA,-2\n1,007,1.5\n2,New York,4\n3,#3,3\n",
        '"node" "t"\n"1" "NA" -2\n"2" "007" 1.5\n"3" "New York" 4\n"4" "#3" 3\n',
        "node,value;\nNA,-2;\n007,1.5;\nNew York,4;\n#3,3;\n",
        '"id";"value"\n"#3";"3,0"\n"NA";"-2,0"\n"New York";"4,0"\n"007";"1,5"\n',
        '"007"\t"1,5"\n"NA"\t"-2,0"\n"New York"\t"4,0"\n"#3"\t"3,0"\n',
        'NA -2\n007 1.5\n"New York" 4\n#3 3\n',
    ],
)
def test_every_form_of_a_table_gives_the_same_values(saved, text):
    assert signals_on(NAMED, saved(text)).array.tolist() == [[1.5], [-2], [3], [4]]


def test_row_numbers_are_not_taken_for_labels_in_silence(saved):
    with pytest.warns(sg.GossipWarning, match="column 2 was read as the nodes' labels"):
        signals = signals_on(NUMBERED, saved(",station,t\n1,2,20\n2,3,30\n3,1,10\n"))
    assert signals.array.tolist() == [[30], [10], [20]]
    in_order = saved(",station,t\n1,1,10\n2,2,20\n3,3,30\n")
    assert signals_on(NUMBERED, in_order).array.tolist() == [[30], [10], [20]]
    with pytest.warns(sg.GossipWarning, match="column 2 has them too"):
        signals_on(NUMBERED, saved("id,station,t\n1,2,20\n2,3,30\n3,1,10\n"))


@pytest.mark.parametrize("header", ["", "station,t\n"])
def test_a_wrong_label_does_not_swap_the_columns_in_silence(saved, header):
    with pytest.warns(sg.GossipWarning, match="column 1 has only some of them"):
        signals_on(NUMBERED, saved(header + "1,1\n2,2\n9,3\n"))


def test_a_frame_whose_column_rivals_its_index_warns():
    frame = pd.DataFrame({"station": [2, 0, 1], "t": [0.5, 1.5, 2.5]})
    with pytest.warns(sg.GossipWarning, match="'station' has them too"):
        signals_on(sg.network("path:3"), frame)
    signals = signals_on(sg.network("path:3"), frame.set_index("station"))
    assert signals.array.tolist() == [[1.5], [2.5], [0.5]]


def test_numbered_labels_beside_the_ids_are_not_averaged(saved):
    with pytest.warns(sg.GossipWarning, match="'Label' holds text or labels"):
        signals = signals_on(NUMBERED, saved("Id,Label,timeset,t\n1,1,,5\n2,2,,6\n3,3,,7\n"))
    assert signals.array.tolist() == [[7], [5], [6]]


@pytest.mark.parametrize("note", ["dry", "24.12.2024", "12/24/24"])
def test_columns_are_signals_and_text_is_left_out(saved, note):
    path = saved(f"id,Rain,note,2024\n1,5,{note},6\n2,7,,8\n3,9,wet,1\n")
    with pytest.warns(sg.GossipWarning, match="'note'"):
        array, names, _ = signals_on(NUMBERED, path)
    assert (array.tolist(), names.tolist()) == ([[9, 1], [5, 6], [7, 8]], ["Rain", "2024"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node,value\n1,5\n2,6\n", "missing for node 3"),
        ("1,5\n2,6\n3,7\n2,6\n", "line 4: node '2' is repeated"),
        ("9,5\n1,5\n2,6\n3,7\n", "line 1: the network has no node '9'"),
        ("zz,5\n1,5\n2,6\n3,7\n", "line 1: the network has no node 'zz'"),
        ("1,n/a\n2,6\n3,7\n", "line 1: the value is 'n/a'"),
        ("node,value\n1,5\n2,nan\n3,7\n", "line 3: the value is 'nan'"),
        ("node,value\n1,5\n2,1e999\n3,7\n", "line 3.*out of range"),
        ("node,value\n1,5\n2,\n3,7\n", "line 3.*no value"),
        ("node,value\n1,5\n2,6,5\n3,7\n", "line 3.*3 cells"),
        ("node,t,t\n1,5,5\n2,6,6\n3,7,7\n", "same name"),
        ("5\n6\n7\n", "one column"),
    ],
)
def test_a_bad_table_names_the_line_or_the_node(saved, text, cause):
    with pytest.raises(sg.InputError, match=cause):
        signals_on(NUMBERED, saved(text))


@pytest.mark.parametrize(
    "values",
    [
        [30, 10, 20],
        {1: 10, 2: 20, 3: 30},
        {"1": [10], "2": [20], "3": [30]},
        pd.Series([10, 20, 30], [1, 2, 3]),
        pd.DataFrame({"t": [10, 20, 30]}, [1, 2, 3]),
        pd.DataFrame({"t": [10, 20, 30], "Node": [1, 2, 3]}),
        pd.DataFrame({"id": [1, 2, 3], "t": [10, 20, 30]}, [3, 1, 2]),
        xr.DataArray([10, 20, 30], {"node": ("row", [1, 2, 3])}, "row"),
        xr.DataArray([[10, 20, 30]], {"sensor": [1, 2, 3]}, ["time", "sensor"]),
        xr.DataArray([[10, 20, 30]], {"node": [1, 2, 3]}, ["time", "node"]),
        xr.DataArray([10, 20, 30], {"sensor": [1, 2, 3]}),
        xr.Dataset({"x": ("node", [10, 20, 30])}, {"node": [1, 2, 3]}),
    ],
)
def test_labelled_values_are_matched_by_label(values):
    assert signals_on(NUMBERED, values).array.tolist() == [[30], [10], [20]]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, 2], r"shape \(2,\)"),
        (np.ones((3, 0)), "shape"),
        (None, "shape"),
        ([1, np.inf, 2], "node 1 is"),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), "node 2 is missing"),
        ([1j, 2, 3], "node 3 is 1j"),
        ({1: 1, 2: "warm", 3: 3}, "node 2 is 'warm'"),
        ({1: [1, 2], 2: [1], 3: [1, 2]}, "node 2 is"),
        ({1: 1, "1": 1, 2: 2, 3: 3}, "repeated"),
        (pd.Series([1, 2, 3]), "no node 0"),
    ],
)
def test_bad_values_name_the_node(values, cause):
    with pytest.raises(sg.InputError, match=cause):
        signals_on(NUMBERED, values)


def test_an_accent_matches_however_unicode_spells_it(saved):
    network = sg.network(nx.path_graph(["Zürich", "Bern"]))
    assert signals_on(network, saved("Bern,2\nZu\u0308rich,1\n")).array.tolist() == [[1], [2]]


def test_values_of_a_dropped_component_are_left_out(saved):
    network = sg.network(saved("a b\nb c\nx y\n"), largest_component=True)
    path = saved("x,9\ny,?\nc,3\nb,2\na,1\n", "values.csv")
    assert signals_on(network, path).array.tolist() == [[1], [2], [3]]


def test_names_that_are_no_labels_give_way_to_the_column_that_has_them(saved):
    rows = "2,Mill,20\n3,Weir,30\n1,Lake,10\n"
    with pytest.warns(sg.GossipWarning, match="'Name' holds text"):
        signals = signals_on(NUMBERED, saved("code,Name,rain\n" + rows))
    assert signals.array.tolist() == [[30], [10], [20]]
    with pytest.raises(sg.InputError, match="no node 'Mill'"):
        signals_on(NUMBERED, saved("code,node,rain\n" + rows))


@pytest.mark.parametrize(
    ("network", "text"),
    [
        (NUMBERED, "3,1,2\n1.5,2.5,3.5\n4.5,5.5,6.5\n"),
        (NUMBERED, "node,3,1,2\n10,1.5,2.5,3.5\n20,4.5,5.5,6.5\n"),
        (sg.network(nx.path_graph("abc")), "day,a,b,c\nMon,1.5,2.5,3.5\nTue,4.5,5.5,6.5\n"),
    ],
)
def test_a_table_with_a_column_for_each_node_is_to_be_transposed(saved, network, text):
    with pytest.raises(sg.InputError, match=r"a column for each node.*transpose"):
        signals_on(network, saved(text))
    columns = zip(*(line.split(",") for line in text.split()), strict=True)
    signals = signals_on(network, saved("\n".join(map(",".join, columns))))
    assert signals.array.tolist() == [[1.5, 4.5], [2.5, 5.5], [3.5, 6.5]]


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_is_named_with_a_remedy_that_works(tmp_path, form):
    path, table = tmp_path / "rain.nc", tmp_path / "table.csv"
    xr.Dataset({"rain": ("node", [10.0, 20, 30])}, {"node": [1, 2, 3]}).to_netcdf(path, format=form)
    with pytest.raises(sg.InputError, match=r"NetCDF.*load_dataset\(FILE\).to_dataframe"):
        signals_on(NUMBERED, path)
    xr.load_dataset(path).to_dataframe().to_csv(table)
    assert signals_on(NUMBERED, table).array.tolist() == [[30], [10], [20]]


@pytest.mark.parametrize("kind", ["datetime64[ns]", "timedelta64[ns]"])
def test_times_stay_the_labels_of_signals(tmp_path, kind):
    times, data = (np.array([1, 2]) * 3600 * 10**9).astype(kind), np.arange(6.0).reshape(3, 2)
    array = xr.DataArray(data, {"node": [1, 2, 3], "time": times})
    for values in (array, array.to_pandas()):
        ds = sg.average(NUMBERED, values, n=2, algorithm="simple")
        stored = sg.load(sg.save(ds, tmp_path / "times.nc", overwrite=True))
        for signal in (ds.signal, stored.signal):
            assert signal.dtype.kind == times.dtype.kind
            np.testing.assert_array_equal(signal, times)


PIECES = [*"123,,; \n\n#", "node", "x", "\n1,5\n2,6\n3,7\n", "\n1,5,1\n2,6,1\n3,7,1\n"]


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=10))
def test_any_text_gives_values_or_one_line(saved, pieces):
    try:
        array = signals_on(NUMBERED, saved("".join(pieces))).array
    except sg.InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(array) == 3 and np.isfinite(array).all()
