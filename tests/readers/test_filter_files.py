import pytest

import spectralgossip as sg


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "filter.csv").write_text(text, encoding="utf-8")
        return sg.lattice(tmp_path / "filter.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "v1,v2,weight\n1,0,1/8\n-1,0,1/8\n0,2,3/8\n0,-2,3/8\n",
        "My filter\n\nWeight;V2;V1;\n0,125;0;1;\n0,125;0;−1;\n0,375;2;0;\n0,375;-2;0;\n",
        ",v1,v2,weight,note\n0,1,0,12.5%,east\n1,-1,0,12.5%\n2,0,2,37.5%\n3,0,-2,37.5%\n",
        "# v1 v2 weight\n1.0e+00 0 0.125\n-1.0e+00 0 0.125\n0 2 0.375\n0 -2 0.375\n",
        "1;0;0,125\n-1;0;0,125\n0;2;0,375\n0;-2;0,375\n",
        "# As text\n1,0:1/8 -1,0:1/8\n0,2:3/8 0,-2:3/8\n",
    ],
)
def test_every_form_gives_the_same_lattice(read, text):
    assert read(text).spec == "-1,0:1/8 0,-2:3/8 0,2:3/8 1,0:1/8"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v,weight\n1,0.5\n\n-1,half\n", "line 4: the weight is 'half'"),
        ("v,weight\n1,0.5\n1,0.5\n", "line 3: the offset .* repeated"),
        ("v,weight\n1,0,5\n-1,0,5\n", "line 2: .*decimals with a point"),
        ("v,weight\n1,0.4\n-1,0.4\n", "csv': the weights sum to 0.8"),
        ("v1,v3,weight\n1,0,1\n", "skips a column"),
        ("a,b\n1,0.5\n-1,0.5\n", "name the columns"),
    ],
)
def test_refusals_name_the_place(read, text, cause):
    with pytest.raises(sg.InputError, match=cause):
        read(text)


def test_an_unused_column_of_numbers_warns(read):
    with pytest.warns(sg.GossipWarning, match="'b2' was ignored"):
        assert read("v1,b2,weight\n1,1,0.5\n-1,-1,0.5\n") == sg.lattice("line")
