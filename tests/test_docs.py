"""The manual's examples run, each page in a scratch folder, and print what the page shows.

docs/architecture.md says what each kind of block means.
"""

import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from sybil import Sybil
from sybil.parsers.markdown import CodeBlockParser, SkipParser

from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.cli.main import main
from spectralgossip.faults import FAULTS
from spectralgossip.readers.formats import FORMATS
from spectralgossip.studies import STUDIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("data/*.md")]
RUNNABLE = [page for page in PAGES if re.search("```(python|console)", page.read_text("utf-8"))]
NEED_NO_CLONE = [ROOT / "README.md", *ROOT.glob("docs/tutorials/*.md")]
NOTEBOOK = ROOT / "docs" / "tutorials" / "paper.ipynb"


def check(printed, shown, source):
    """What is shown may differ in its spaces, and `...` in it stands for any text."""
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    is_same = doctest.OutputChecker().check_output(shown, printed, flags)
    assert is_same, f"{source} printed\n{printed}\nand the page shows\n{shown}"


def run_python(example):
    with redirect_stdout(io.StringIO()) as printed:
        source = "\n" * example.line + example.parsed
        exec(compile(source, example.path, "exec"), example.namespace)
    example.namespace["_printed"] = printed.getvalue()


def check_output(example):
    check(example.namespace.pop("_printed"), example.parsed, f"the block above line {example.line}")


def run_command(command):
    """The status, the output and the messages. Our own commands need no process of their own."""
    program, *arguments = shlex.split(command)
    if program != "spectralgossip":
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            command, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        return done.returncode, done.stdout, done.stderr
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code, out.getvalue(), err.getvalue()


def run_console(example):
    """Run each `$` line. It must print what the page shows, and succeed unless that is an error."""
    for entry in re.split(r"^\$ ", example.parsed.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        status, out, err = run_command(command)
        assert status == (2 if shown.startswith("error:") else 0), f"{command}\n{err}"
        assert "Traceback" not in err
        if shown.strip():
            check(err if shown.startswith(("error:", "warning:")) else out, shown, command)


def save_file(example):
    """Save a block whose first line is a comment with a file's name."""
    comment, _, text = example.parsed.partition("\n")
    if named := re.fullmatch(r"# (\S+\.\w+)", comment):
        Path(named[1]).write_text(text, "utf-8")


EXAMPLES = Sybil(
    [
        CodeBlockParser("python", run_python),
        CodeBlockParser("output", check_output),
        CodeBlockParser("console", run_console),
        *(CodeBlockParser(language, save_file) for language in ("python3", "toml", "text")),
        SkipParser(),
    ]
)


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", RUNNABLE, ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    if page not in NEED_NO_CLONE:
        shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for registry in (ALGORITHMS, FAULTS, FORMATS, STUDIES):
        monkeypatch.setattr(registry, "entries", dict(registry.entries))
    examples = list(EXAMPLES.parse(page))
    assert examples
    for example in examples:
        example.evaluate()


def test_the_notebook_is_its_tutorial(tmp_path):
    script, fresh = ROOT / "docs" / "notebook.py", tmp_path / "fresh.ipynb"
    subprocess.run([sys.executable, script, NOTEBOOK.with_suffix(".md"), fresh], check=True)
    assert fresh.read_text("utf-8") == NOTEBOOK.read_text("utf-8"), "run `make notebook`"


def test_the_notebook_runs_with_no_warning_and_shows_each_picture_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        assert not [output for output in outputs if output.get("name") == "stderr"]
        pictures = sum("image/png" in output.get("data", {}) for output in outputs)
        assert pictures == (cell.cell_type == "code" and "sg.plots." in cell.source), cell.source


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "docs" not in page_name(page)], ids=page_name
)
def test_every_link_outside_the_site_leads_somewhere(page):
    """`make docs` checks the links of the pages in docs/."""
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert links
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
