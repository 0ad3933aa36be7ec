"""No change moves a cutflow unnoticed. These pin results; other tests show that they are right."""

import json

import pytest
from support import pinned

import llpsfs
from llpsfs.searches.registry import resolve

FILES = sorted(pinned.FOLDER.glob("*.json"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_cutflows_are_as_pinned(path):
    stored = json.loads(path.read_text())
    found = pinned.cutflows(llpsfs.get_search(stored["search"], **stored["options"]))
    assert [row[:3] for row in found] == [row[:3] for row in stored["cutflows"]]
    assert [row[3] for row in found] == pytest.approx([row[3] for row in stored["cutflows"]], 1e-9)


def test_every_search_is_pinned():
    assert {search.name for search in resolve("all")} <= {x.stem.partition("-")[0] for x in FILES}
