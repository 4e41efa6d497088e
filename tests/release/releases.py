"""Where each release's records lie, and how its stored node programs are run.

A release has a folder of its name here and in ``tests/frozen``. Only 0.1.0 lies at the top of both.
"""

import hashlib
import json
import runpy
from pathlib import Path

import spectralgossip as sg

RECORDS = Path(__file__).parent
FROZEN = RECORDS.parent / "frozen"
LATER = sorted(folder.name for folder in RECORDS.glob("*.*.*") if folder.is_dir())
FOLDERS = {"0.1.0": RECORDS} | {release: RECORDS / release for release in LATER}


def recorded(release, name):
    return json.loads((FOLDERS[release] / f"{name}.json").read_text("utf-8"))


def calls(release, table):
    return runpy.run_path(str(FOLDERS[release] / "calls.py"))[table]


def digests(folder):
    """The digest of each file under a folder."""
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }


def stored_programs(folder):
    return [sg.deploy.Program.from_json(path.read_bytes()) for path in sorted(folder.iterdir())]


def estimates(programs):
    """Each node's estimate after each round, from the squares 0, 1, 4, …"""
    nodes = {each.node: sg.deploy.Node(each, float(k**2)) for k, each in enumerate(programs)}
    rounds = []
    for _ in range(programs[0].rounds or 40):  # An endless program has no last round.
        sent = {label: node.send() for label, node in nodes.items()}
        for label, node in nodes.items():
            node.receive({other: sent[other][label] for other in node.senders})
        rounds.append([float(node.estimate) for node in nodes.values()])
    return rounds
