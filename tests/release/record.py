"""Record a release, once, with that release's code: ``python -m tests.release.record``.

Write its ``calls.py`` first. The names that are recorded are those of ``docs/api.rst``.
"""

import inspect
import json
import re
from pathlib import Path

import spectralgossip as sg
from tests.release.calls import flags_of, parameters_of, run_command
from tests.release.releases import FOLDERS, FROZEN, calls, digests, estimates, stored_programs

RELEASE = sg.__version__
API = (Path(sg.__file__).parents[1] / "docs" / "api.rst").read_text("utf-8")


def documented():
    """Each public function and class, by its name under ``sg``."""
    for module in ["", *re.findall(r"automodule:: spectralgossip\.(\w+)", API)]:
        holder = getattr(sg, module) if module else sg
        for name in holder.__all__:
            member = getattr(holder, name)
            if callable(member) and member not in (sg.InputError, sg.GossipWarning):
                yield f"{module}.{name}".lstrip("."), member


def attributes():
    listed = re.findall(r"autoclass:: spectralgossip\.(\w+)\(\)\s+:members:([\w,\s]+)", API)
    return {name: re.findall(r"\w+", members) for name, members in listed} | {
        "Recurrence": ["name", "coefficients", "rounds"],
        "Faults": [key for key in inspect.signature(sg.Faults).parameters if key != "others"],
        "deploy.Node": [name for name in vars(sg.deploy.Node) if name[0] != "_"],
        "deploy.Program": [
            *inspect.signature(sg.deploy.Program).parameters,
            *("step", "to_json", "from_json"),
        ],
    }


def interface():
    members = dict(documented())
    for owner, names in attributes().items():
        methods = {f"{owner}.{name}": getattr(members[owner], name, None) for name in names}
        members |= {name: each for name, each in methods.items() if callable(each)}
    listing = run_command("--help")[1].partition("Commands:\n")[2].partition("\n\n")[0]
    verdicts = sg.verify("lazy-line")
    return {
        "signatures": {name: parameters_of(member) for name, member in members.items()},
        "attributes": attributes(),
        "commands": {name: flags_of(name) for name in re.findall(r"(?m)^  (\w+)", listing)},
        "fields": list(sg.simulate("line", 1).data_vars),
        "statements": verdicts.statement.values.tolist(),
        "verify": list(verdicts.data_vars),
    }


def numbers(ds):
    return {name: {"dims": each.dims, "values": each.values.tolist()} for name, each in ds.items()}


def lines(value, depth, indent=""):
    """JSON with a line for each entry of the outer mappings, so that a change is easy to read."""
    if depth == 0 or not isinstance(value, dict):
        return json.dumps(value)
    rows = (
        f"{indent} {json.dumps(key)}: {lines(each, depth - 1, indent + ' ')}"
        for key, each in value.items()
    )
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def write(name, content):
    (FOLDERS[RELEASE] / f"{name}.json").write_text(lines(content, 2) + "\n", "utf-8")


if __name__ == "__main__":
    frozen = FROZEN / RELEASE
    frozen.mkdir()  # This refuses a release that has been recorded.
    write("interface", interface())
    write("numbers", {name: numbers(call()) for name, call in calls(RELEASE, "CALLS").items()})
    for name, call in calls(RELEASE, "ARCHIVES").items():
        sg.save(call(), frozen / name)
    for name, call in calls(RELEASE, "PROGRAMS").items():
        (folder := frozen / "programs" / name).mkdir(parents=True)
        for place, program in enumerate(call().values()):
            (folder / f"{place}.json").write_text(program.to_json(), "utf-8")
    folders = sorted((frozen / "programs").iterdir())
    write("estimates", {folder.name: estimates(stored_programs(folder)) for folder in folders})
    write("digests", digests(frozen))
