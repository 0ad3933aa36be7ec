"""Tables in YAML and JSON: HEPData's submission format, and the JSON of its web pages."""

from __future__ import annotations

import json
from typing import Any

from llpsfs._errors import InputError
from llpsfs.maps.hepdata.table import Column, Series

MAX_DEPTH = 20
MAX_NODES = 5_000_000


def from_yaml(text: str) -> list[Series]:
    """Read a YAML table."""
    import yaml

    # The base loader leaves every scalar as text, and acts on no tag or merge key.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_size(yaml.parse(text, loader))
        documents = [document for document in yaml.load_all(text, loader) if document]
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents) > 1:
        raise InputError("holds several YAML documents. Name the data file of one table")
    return _from_document(documents[0] if documents else None)


def from_json(text: str) -> list[Series]:
    """Read a JSON table."""
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}") from None
    except RecursionError:
        raise InputError("nested too deeply to be a table") from None
    return _from_document(document)


def _check_size(events: Any) -> None:
    """Refuse a document that is too deep, or too large once its aliases are written out."""
    import yaml

    nodes = 0
    open_collections: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_collections.pop()
            sizes[anchor] = nodes - start
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, nodes))
        nodes += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(open_collections) > MAX_DEPTH:
            line = event.start_mark.line + 1
            raise InputError(f"line {line}: nested deeper than the limit of {MAX_DEPTH}")
        if nodes > MAX_NODES:
            raise InputError(f"with its aliases, larger than the limit of {MAX_NODES} entries")


def _from_document(document: Any) -> list[Series]:
    if not isinstance(document, dict) or not {"dependent_variables", "headers"} & set(document):
        raise InputError("not a HEPData table: it has neither 'dependent_variables' nor 'headers'")
    try:
        return _submission(document) if "dependent_variables" in document else _web(document)
    except KeyError as error:
        raise InputError(f"not a HEPData table: an entry {error} is missing") from None
    except (TypeError, AttributeError, IndexError):
        raise InputError("not a HEPData table: an entry has the wrong type or length") from None


def _submission(document: dict[str, Any]) -> list[Series]:
    def column(variable: dict[str, Any]) -> Column:
        name, unit = _text(variable["header"]["name"]), _text(variable["header"].get("units"))
        qualifiers = {
            _text(entry["name"]): f"{_text(entry['value'])} {_text(entry.get('units'))}".strip()
            for entry in variable.get("qualifiers") or ()
        }
        cells = [_cell(entry) for entry in variable["values"]]
        return Column(f"{name} [{unit}]" if unit else name, cells, qualifiers)

    axes = [column(variable) for variable in document["independent_variables"]]
    return [Series(column(variable), axes) for variable in document["dependent_variables"]]


def _web(document: dict[str, Any]) -> list[Series]:
    rows = document["values"]
    if not rows:
        raise InputError("the table has no rows")
    n_axes, n_variables = len(rows[0]["x"]), len(rows[0]["y"])
    headers = _spread(document["headers"], n_axes + n_variables)
    qualifiers: list[dict[str, str]] = [{} for _ in range(n_variables)]
    for name, entries in (document.get("qualifiers") or {}).items():
        for entry in entries:
            first = _count(entry.get("group", "0"))
            for own in qualifiers[first : first + _count(entry.get("colspan", "1"))]:
                own[name] = _text(entry["value"])
    axes = [Column(headers[i], [_cell(row["x"][i]) for row in rows]) for i in range(n_axes)]
    return [
        Series(Column(headers[n_axes + i], [_cell(row["y"][i]) for row in rows], own), axes)
        for i, own in enumerate(qualifiers)
    ]


def _spread(entries: list[dict[str, Any]], width: int) -> list[str]:
    """Repeat each header over the columns that it spans."""
    texts: list[str] = []
    for entry in entries:
        texts += [_text(entry["name"])] * min(_count(entry.get("colspan", "1")), width - len(texts))
    return texts


def _cell(entry: dict[str, Any]) -> tuple[str, ...]:
    if "low" in entry and "high" in entry:
        return _text(entry["low"]), _text(entry["high"])
    return (_text(entry["value"]),)


def _text(scalar: Any) -> str:
    return "" if scalar is None else str.strip(scalar)


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"not a HEPData table: {text[:20]!r} is not a number of columns")
    return int(text)
