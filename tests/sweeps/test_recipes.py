from pathlib import Path

import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.studies import STUDIES
from spectralgossip.sweeps.recipes import read_recipe

CLEAN = """title = "Théorème 4"
lattice = "line"
n = "2:6:2"
alpha = [-0.25, "3/4"]
fields = ["jacobi"]
[[output]]
path = "out/a.nc"
"""
GOOD = {"lattice": "line", "n": 4, "output": "a.nc"}


def test_a_recipe_imports_no_study_that_comes_after_its_own(recipe, monkeypatch):
    monkeypatch.setitem(STUDIES.entries, "slow", "no_such_module:Slow")
    path = recipe("[metadata]\ntitle = 'x'", lattice="line", n=2, study="rates", output="a.nc")
    assert [job.study.name for job in read_recipe(path)] == ["rates"]


def test_a_recipe_gives_each_study_with_its_metadata_beside_the_recipe(tmp_path):
    folder = tmp_path / "recipes"
    folder.mkdir()
    (folder / "own.csv").write_text("v,weight\n-1,1/3\n0,1/3\n1,1/3\n")
    text = """
    lattices = ["own.csv", {wide = "-2:1/8 -1:1/4 0:1/4 1:1/4 2:1/8"}]
    n = [2, 4]
    radius = 3
    [metadata]
    title = "Mine"
    authors = ["A. One", "B. Two"]
    licence = "CC0-1.0"
    [[output]]
    path = "new/{lattice}-{study}-{beta}.nc"
    studies = ["fields", "multipliers", "rates", "errors"]
    beta = [0, "1/4"]
    """
    (folder / "sweep.toml").write_text(text)
    paths = sg.generate("recipes/sweep.toml")
    assert len(paths) == 16 and sorted(paths) == sorted(Path("recipes/new").iterdir())
    attrs = {"title": "Mine", "authors": "A. One; B. Two", "license": "CC0-1.0", "recipe": text}
    given = {"lattice": folder / "own.csv", "n": [2, 4], "beta": 0.25}
    expected = {name: getattr(sg, name)(**given) for name in ("multipliers", "rates", "errors")}
    for name, ds in (expected | {"fields": sg.simulate(**given, radius=3)}).items():
        found = sg.load(folder / "new" / f"own-{name}-0.25.nc")
        xr.testing.assert_identical(found, ds.assign_attrs(attrs))


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("lattice", "Lattices").replace("output", "OUTPUTS").encode(),
        CLEAN.replace("-0.25", "−0.25").replace(" = ", "\xa0= ").replace("alpha", "α").encode(),
        CLEAN.replace('"line"', "“line”").replace('"out/a.nc"', r"'out\a.nc'").encode(),
        f"```toml\n{CLEAN}```\n".encode(),
    ],
    ids=range(9),
)
def test_recipes_as_people_save_them(data, recipe):
    (clean,) = read_recipe(path := recipe(CLEAN))
    path.write_bytes(data)
    (job,) = read_recipe(path)
    assert (job.path, job.output_key) == (clean.path, clean.output_key)
    assert job.study.arguments["alpha"] == [-0.25, 0.75]


@pytest.mark.parametrize(
    ("keys", "text", "cause"),
    [
        ({"alhpa": 1}, "", "'alhpa': did you mean 'alpha'"),
        ({}, "[metadata]\ntitel = 'x'", "did you mean 'title'"),
        ({}, "[metadata]\nradius = 3", "move it above"),
        ({"N": 5}, "", "given twice"),
        ({}, "alpha = 3/4", 'in quotes, like "3/4"'),
        ({}, 'comment = "C:\\Users"', "write paths with /"),
        ({}, "alpha = " + "[" * 5000, "nested too deeply"),
        ({"study": "rate"}, "", "did you mean 'rates'"),
        ({"study": "rates", "radius": 3}, "", "no meaning for rates"),
        ({"study": "verify", "n": None, "alpha": [1, 2]}, "", "one alpha"),
        ({"lattice": "triangualr"}, "", "did you mean 'triangular'"),
        ({"lattice": "missing.csv"}, "", "does not exist"),
        ({"lattice": ["line", "square"]}, "", "two outputs go to"),
        ({"lattice": None}, "", "'lattice' is missing"),
        ({"n": None}, "", "'n' is missing"),
        ({"n": "0:1e12"}, "", "more than 1,000,000 values"),
        ({"start": list(range(101)), "radius": list(range(100))}, "", "more than 10,000 outputs"),
        ({"output": None}, "", "names no output"),
        ({"output": "sweep.toml"}, "", "end it in .nc"),
        ({"output": "{latice}.nc"}, "", "did you mean 'lattice'"),
        ({"output": ["a.nc", "sweep.toml/b.nc"]}, "", "does not exist"),
        ({"output": ["a.nc", "sweep.toml/new/b.nc"]}, "", "does not exist"),
        ({"output": ["a.nc", "b" * 250 + ".nc"]}, "", "can't write"),
        ({"compress": "no"}, "", "true or false"),
        ({"title": 3}, "", "must be text"),
        ({"lattice": "cubic", "n": 20000}, "", "disk space"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_recipe_gets_one_line_and_writes_nothing(keys, text, cause, recipe, tmp_path):
    path = recipe(text, **{key: x for key, x in (GOOD | keys).items() if x is not None})
    with pytest.raises(sg.InputError) as caught:
        sg.generate(path)
    assert cause in str(caught.value) and "\n" not in str(caught.value)
    assert list(tmp_path.iterdir()) == [path]


VALUES = [
    "1",
    "-1",
    "nan",
    "true",
    "''",
    "'x'",
    "[]",
    "{}",
    "[[1]]",
    "[{}]",
    "{a = 1}",
    "1979-05-27",
]
KEYS = ["lattice", "n", "alpha", "beta", "fields", "radius", "engine", "xi", "study", "output"]


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([*KEYS, "metadata", "authors"]),
    st.sampled_from(VALUES),
    st.sampled_from(["fields", "multipliers"]),
)
def test_any_value_gives_a_job_or_one_line(recipe, key, value, study):
    others = {name: x for name, x in (GOOD | {"study": study}).items() if name != key}
    try:
        assert len(read_recipe(recipe(f"{key} = {value}", **others))) == 1
    except sg.InputError as error:
        assert "sweep.toml" in str(error) and "\n" not in str(error)


def test_only_outputs_that_are_up_to_date_are_kept(recipe):
    (path,) = sg.generate(recipe(**GOOD))
    first = path.stat().st_ino
    sg.generate(recipe("# A remark changes nothing.", **GOOD))
    with pytest.raises(sg.InputError, match="already exists"):
        sg.generate(changed := recipe(**GOOD | {"n": 5}))
    assert path.stat().st_ino == first
    sg.generate(changed, overwrite=True)
    assert sg.load(path).n.item() == 5


def test_an_output_never_replaces_a_filter_file(recipe):
    Path("own.csv").write_text("v,weight\n-1,1/2\n1,1/2\n")
    with pytest.raises(sg.InputError, match="one of its inputs"):
        sg.generate(recipe(lattice="own.csv", n=2, output="own.csv"), overwrite=True)


def test_an_archive_that_another_program_has_rewritten_is_not_up_to_date(tmp_path):
    recipe = tmp_path / "a.toml"
    recipe.write_text('lattice = "line"\nn = [2, 4]\noutput = "a.nc"')
    (path,) = sg.generate(recipe)
    xr.load_dataset(path).sel(n=[2]).to_netcdf(path)
    with pytest.raises(sg.InputError, match="already exists"):
        sg.generate(recipe)


def test_outputs_that_are_up_to_date_need_no_writing(tmp_path, monkeypatch):
    recipe = tmp_path / "a.toml"
    recipe.write_text('lattice = "line"\nn = 2\noutput = ["a.nc", "b.nc"]')
    paths = sg.generate(recipe)
    monkeypatch.setattr(Path, "mkdir", lambda *_, **__: pytest.fail("made a folder"))
    assert sg.generate(recipe) == paths


def test_an_output_inside_another_is_refused(tmp_path):
    recipe = tmp_path / "a.toml"
    recipe.write_text('lattice = "line"\nn = 2\noutput = ["a.zarr/b.nc", "a.zarr"]')
    with pytest.raises(sg.InputError, match="inside another output"):
        sg.generate(recipe)


def test_a_table_is_reckoned_as_text(recipe):
    path = recipe(lattice="square", n=20, fields="heat", output="a.csv")
    (job,) = read_recipe(path)
    assert job.disk_bytes / 2 < sg.generate(path)[0].stat().st_size < job.disk_bytes


def test_networks_and_their_files_are_found_beside_the_recipe(tmp_path):
    folder = tmp_path / "recipes"
    folder.mkdir()
    (folder / "links.csv").write_text("source,target\n0,1\n1,2\n")
    (folder / "start.csv").write_text("node,x\n0,3\n1,0\n2,9\n")
    (folder / "a.toml").write_text("""
    network = ["links.csv", {loop = "ring:3"}]
    weights = "max-degree"
    study = ["average", "evolve"]
    values = "start.csv"
    x0 = "start.csv"
    n = 2
    recurrence = "plain: a = 1; c = 0"
    output = "{network}-{study}-{recurrence}.nc"
    """)
    paths = sg.generate("recipes/a.toml")
    assert [path.stem for path in paths[1:3]] == ["loop-average-plain", "links-evolve-plain"]
    assert sg.load(paths[0]).x.values == pytest.approx([3.75, 3, 5.25])
    assert sg.load(paths[2]).plain.values.ravel() == pytest.approx([3.75, 3, 5.25])


@pytest.mark.parametrize("changed", ["links.csv", "start.csv", "mine.csv"])
def test_an_output_is_out_of_date_once_an_input_file_changes(changed, recipe):
    files = {
        "links.csv": ("0,1\n1,2\n", "0,2\n1,2\n"),
        "start.csv": ("0,3\n1,0\n2,9\n", "0,3\n1,1\n2,9\n"),
        "mine.csv": ("n,a,c\n0,1,0\n1,1,0\n", "n,a,c\n0,1,0\n1,1.1,0.1\n"),
    }
    for name, (before, _) in files.items():
        Path(name).write_text(before)
    keys = dict(zip(("network", "values", "recurrence"), files, strict=True))
    path = recipe(**keys, study="average", n=2, output="a.nc")
    assert sg.generate(path) == sg.generate(path)
    Path(changed).write_text(files[changed][1])
    with pytest.raises(sg.InputError, match="already exists"):
        sg.generate(path)


def test_a_label_names_its_filter(recipe):
    path = recipe('lattice = {thirds = "-1:1/3 0:1/3 1:1/3"}', n=1, output="{lattice}.csv")
    rows = sg.generate(path)[0].read_text().splitlines()
    assert all(",thirds," in row and "1/3" not in row for row in rows[1:]) and len(rows) == 4


@pytest.mark.usefixtures("small_parts")
def test_a_recurrence_is_streamed_and_recomputed_from_its_archive(recipe, cli):
    mine = "mine: a = 1 + n/(n+3); c = n/(n+3)"
    (path,) = sg.generate(recipe(lattice="square", n="1:16:*2", recurrence=mine, output="a.nc"))
    expected = sg.simulate("square", [1, 2, 4, 8, 16], recurrence=mine)
    xr.testing.assert_allclose(sg.load(path), expected, rtol=0, atol=1e-14)
    assert cli("check a.nc --recompute").status == 0
    assert cli("rates --lattice square --n 4 --recurrence a.nc").out.split()[2] == "mine_sq_norm"
    expected.mine[-1] *= 1.001
    sg.save(expected, "b.nc")
    assert "mine at n = 16" in cli("check b.nc --recompute").err


@pytest.mark.parametrize(
    "text",
    [
        "a." * 30_000 + "a = 1",
        "'a' . " * 30_000 + '"a" = 1',
        "[" + "a." * 30_000 + "a]",
        "[[" + "a." * 30_000 + "a]]",
        "x = {" + "a." * 30_000 + "a = 1}",
        "x = " + "[" * 30_000,
        "x = " + "{a = " * 30_000,
        'x = ["""a\\"""b"""", {' + "a." * 30_000 + "a = 1}]",
        "[a.a.a.a.a.a.a.a]\nb.b.b.b.b.b = [[[[[1]]]]]",
    ],
    ids=range(9),
)
def test_every_way_to_nest_has_the_same_limit(text, recipe):
    with pytest.raises(sg.InputError, match="at most 16 levels"):
        read_recipe(recipe(text))


def test_dots_and_brackets_in_text_and_in_numbers_are_not_nesting(recipe):
    title, alphas = "a." * 40 + "[" * 40, [k + 0.5 for k in range(40)]
    path = recipe(f"# {title}", title=title, lattice="line", n=1, alpha=alphas, output="a.nc")
    assert read_recipe(path)[0].attrs["title"] == title


def test_each_starting_site_of_a_crystal_has_its_output(recipe, small_parts):
    given = {"lattice": "lieb", "n": [2, 5], "fields": "simple"}
    paths = sg.generate(recipe(**given, start=[0, 1], output="{start}.nc"))
    for start, path in enumerate(paths):
        found, expected = sg.load(path), sg.simulate(**given, start=start)
        assert path.name == f"{start}.nc" and abs(found - expected).simple.max() < 1e-14


def test_files_inside_a_cycle_or_a_table_of_networks_are_found_beside_the_recipe(tmp_path):
    (folder := tmp_path / "recipes").mkdir()
    (folder / "odd.csv").write_text("source,target\n0,1\n1,2\n2,3\n")
    (folder / "a.toml").write_text("""
    weights = "max-degree"
    output = [
        {path = "a.nc", study = "survey", networks = {chain = "odd.csv", loop = "ring:4"}},
        {path = "b.nc", study = "evolve", network = "changing:odd.csv+ring:4", x0 = "0:1", n = 1, algorithm = "simple"},
    ]
    """)  # noqa: E501 (TOML keeps an inline table on one line)
    surveyed, evolved = map(sg.load, sg.generate("recipes/a.toml"))
    assert surveyed.network.values.tolist() == ["chain", "loop"]
    assert evolved.simple.values.ravel() == pytest.approx([0.5, 0.5, 0, 0])


def test_an_archive_gives_its_lattice_and_each_boundary_an_output(recipe):
    sg.save(sg.simulate("lazy-line", n=2), "old.nc")
    Path("x0.csv").write_text("v,value\n0,1\n1,0\n2,3\n")
    boundaries = ["periodic", "absorbing"]
    keys = {"study": "evolve", "lattice": "old.nc", "x0": "x0.csv", "n": 3}
    paths = sg.generate(recipe(**keys, boundary=boundaries, output="{boundary}.nc"))
    assert [path.stem for path in paths] == boundaries
    for path in paths:
        expected = sg.evolve("lazy-line", {0: 1, 1: 0, 2: 3}, 3, boundary=path.stem)
        xr.testing.assert_allclose(sg.load(path)[expected.name], expected)
