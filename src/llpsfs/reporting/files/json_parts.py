"""The pieces that files of results and of scans share, each with its writer and its reader."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._version import __version__
from llpsfs.analyses.dataset import Dataset
from llpsfs.analyses.distributions import Distribution
from llpsfs.analyses.regions import Combination, Region
from llpsfs.analyses.review import LongLivedSpecies
from llpsfs.analyses.thresholds import Threshold
from llpsfs.events.audit import Audited
from llpsfs.events.facts import Parent, XsecOrigin
from llpsfs.events.properties import Properties
from llpsfs.reporting.files.json_tree import Node
from llpsfs.results.efficiencies import OF_SPECIES, Particle
from llpsfs.results.jobs import JobInfo, Values
from llpsfs.results.reasons import VERDICTS, Cause, Decision, Reason
from llpsfs.results.statistics import PROSPECTS, SCALED, ZERO, Prospect, Statistics
from llpsfs.stats import Likelihood

FORMAT, VERSION = "llpsfs", 4
HEAD = {"format": FORMAT, "version": VERSION, "written_by": f"llpsfs {__version__}"}
DATA_FIELDS = ("observed", "background", "background_error", "luminosity_ifb")

Document = dict[str, Any]
Likelihoods = Mapping[str, Likelihood]


def fields(thing: object, names: Iterable[str]) -> Document:
    """Return some attributes by name."""
    return {name: getattr(thing, name) for name in names}


def digest(value: object) -> str:
    """Return a key under which a value can be written once, however many points share it."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


@functools.lru_cache(maxsize=16)
def _key(likelihood: Likelihood | None) -> str | None:
    return None if likelihood is None else digest([likelihood.workspace, likelihood.signal])


def write_likelihoods(searches: Iterable[Statistics]) -> Document:
    """Return the pyhf models of some searches, by key."""
    found = (x.likelihood_of(name) for x in searches for name in (*x.regions, *x.combinations))
    return {str(_key(x)): fields(x, ("workspace", "signal")) for x in dict.fromkeys(found) if x}


def read_likelihoods(root: Node) -> Likelihoods:
    """Return a file's pyhf models by key. Version 1 has none."""
    found = {}
    for key, node in root["likelihoods"].members().items() if root.get("likelihoods") else ():
        # Taking only an object keeps a file from naming another.
        workspace = {name: item.value for name, item in node["workspace"].members().items()}
        with node.checking():
            found[key] = Likelihood(workspace, node["signal"].value)
    return found


def write_statistics(data: Statistics) -> Document:
    """Return a search's data and the settings of its fits."""
    of_joint = ("regions", "decides", "covariance", "background_shape")
    return {
        "settings": fields(data, ("signal_error", "calculator", "chosen"))
        | ({"prospect": data.prospect._asdict()} if data.prospect else {})
        | {
            name: value
            for name, value in fields(data, ("fitted", "members", "has_changed_cuts")).items()
            if value
        },
        "regions": {
            name: fields(x, DATA_FIELDS) | {"likelihood": _key(x.likelihood)}
            for name, x in data.regions.items()
        },
        "combinations": {
            name: fields(x, of_joint) | {"likelihood": _key(x.likelihood)}
            for name, x in data.combinations.items()
        },
    }


def read_statistics(node: Node, likelihoods: Likelihoods) -> Statistics:
    """Return what `write_statistics` was given."""

    def likelihood(item: Node) -> Likelihood | None:
        return likelihoods[key.choice(likelihoods)] if (key := item.get("likelihood")) else None

    def combination(item: Node) -> Combination:
        names = [name.choice(regions) for name in item["regions"].items()]
        matrix = item.get("covariance")
        return Combination(
            regions=names,
            decides=item["decides"].flag(),
            covariance=[x.numbers(len(names)) for x in matrix.items(len(names))]
            if matrix
            else None,
            background_shape=item["background_shape"].text(),
            likelihood=likelihood(item),
        )

    with node.checking():
        regions = {
            name: Region(**{x: item[x].number() for x in DATA_FIELDS}, likelihood=likelihood(item))
            for name, item in node["regions"].members().items()
        }
        joint = {name: combination(x) for name, x in node["combinations"].members().items()}
    settings = node["settings"]
    listed = settings["chosen"].items() if settings.get("chosen") else ()
    chosen = tuple(item.choice([*regions, *joint]) for item in listed)
    error, calculator = settings["signal_error"].number(), settings["calculator"].text()
    data = Statistics(regions, joint, error, calculator, chosen, _read_prospect(settings))
    fitted = {}
    for name, item in settings["fitted"].members().items() if settings.get("fitted") else ():
        with item.checking():
            names = data.names_in(checks.choice("fit", name, [*regions, *joint]))
        fitted[name] = tuple(x.number() for x in item.items(len(names)))
    members = settings["members"].texts() if settings.get("members") else ()
    is_changed = settings["has_changed_cuts"].flag() if settings.get("has_changed_cuts") else False
    return dataclasses.replace(data, fitted=fitted, members=members, has_changed_cuts=is_changed)


def _read_prospect(settings: Node) -> Prospect | None:
    if not (node := settings.get("prospect")):
        return None
    known = PROSPECTS, (SCALED, ZERO), ("linear", "sqrt")
    return Prospect(*(node[x].choice(y) for x, y in zip(Prospect._fields, known, strict=True)))


def write_decision(decision: Decision) -> Document:
    """Return a verdict with its reasons."""
    reasons = [vars(reason) for reason in decision.reasons]
    return fields(decision, ("verdict", "events_needed")) | {"reasons": reasons}


def read_decision(node: Node, search: str) -> Decision:
    """Return what `write_decision` was given. Before version 4, a reason was only a text."""
    if node.get("reasons"):
        reasons = tuple(map(read_reason, node["reasons"].items()))
    else:
        text = node["reason"].text() if node.get("reason") else ""
        reasons = (Reason(Cause.UNSPECIFIED, explanation=text),) if text else ()
    needed = int(node["events_needed"].number(null=0)) or None
    if reasons and reasons[0].signal_range and not needed:
        raise node["events_needed"].error("expected a number, as there are too few events")
    return Decision(node["verdict"].choice(VERDICTS), search, reasons, needed)


def read_reason(node: Node) -> Reason:
    """Return a reason from its fields."""
    search, explanation, region = (node[x].text() for x in ("search", "explanation", "region"))
    reason = Reason(Cause(node["cause"].choice(list(Cause))), search, explanation, region)
    if not node.get("signal_range"):
        return reason
    (low, high), limit = node["signal_range"].numbers(2), node["signal_limit"].number()
    return dataclasses.replace(reason, signal_range=(low, high), signal_limit=limit)


def write_particles(particles: Iterable[Particle]) -> list[Document]:
    """Return the long-lived particles of a sample."""
    return [{"name": x.name, "mass_gev": x.mass, "ctau_mm": strict(x.ctau)} for x in particles]


def read_particles(node: Node) -> tuple[Particle, ...]:
    """Return what `write_particles` was given."""
    return tuple(
        Particle(x["name"].text(), x["mass_gev"].number(), x["ctau_mm"].number(null=math.inf))
        for x in node.items()
    )


def write_audit(audit: Iterable[Audited]) -> list[Document]:
    """Return a sample's particles, as declared and as generated."""
    return [pair.to_plain() for pair in audit]


def read_audit(node: Node) -> tuple[Audited, ...]:
    """Return what `write_audit` gave to an object, if it has that."""

    def properties(item: Node) -> Properties:
        def number(name: str) -> float | None:
            if not (value := item.get(name)):
                return None
            return (
                math.inf if (name, value.value) == ("ctau", "stable") else value.number(-math.inf)
            )

        channels = tuple(
            (share.number(most=1), tuple(int(code.number()) for code in products.items()))
            for share, products in (pair.items(2) for pair in item["channels"].items())
        )
        anti = item["has_antiparticle"].flag() if item.get("has_antiparticle") else None
        code, host = (int(item[name].number()) for name in ("code", "host"))
        return Properties(
            code, number("mass"), number("charge"), anti, number("ctau"), channels, host
        )

    pairs = node["audit"].items() if node.get("audit") else ()
    return tuple(Audited(*(properties(pair[name]) for name in Audited._fields)) for pair in pairs)


def write_job(job: JobInfo | None) -> Document:
    """Return what merging needs to know of a sample, as a member of an object if it is known."""
    if job is None:
        return {}
    return {
        "job": {
            "settings": dict(job.settings),
            "parameters": dict(job.parameters),
            "marks": " ".join(job.marks),
        }
    }


def read_job(node: Node) -> JobInfo | None:
    """Return what `write_job` gave to an object."""
    if not (item := node.get("job")):
        return None
    for name in ("combine", "xsec_pb"):
        item["settings"][name].text()
    settings, parameters = (read_values(item[name]) for name in ("settings", "parameters"))
    return JobInfo(settings, parameters, tuple(item["marks"].text().split()))


def read_values(node: Node) -> Values:
    """Return an object of numbers, texts and truth values."""
    return tuple(
        (name, x.value if isinstance(x.value, str | bool) else x.number(-math.inf))
        for name, x in node.members().items()
    )


def write_species(species: Iterable[LongLivedSpecies]) -> Document:
    """Return the species that searches review, as a member of an object if there are any."""
    rows = strict(list(species))
    return {"species": rows} if rows else {}


def read_species(node: Node) -> tuple[LongLivedSpecies, ...]:
    """Return what `write_species` gave to an object."""

    def species(item: Node) -> LongLivedSpecies:
        code, ctau, mass, spread, *flags = item.items(len(LongLivedSpecies._fields))
        is_r_hadron, is_charged, has_unit_charge = (x.flag() for x in flags)
        numbers = (
            int(code.number(most=2**31)),
            ctau.number(null=math.inf),
            mass.number(),
            spread.number(),
        )
        return LongLivedSpecies(*numbers, is_r_hadron, is_charged, has_unit_charge)

    return tuple(map(species, node["species"].items())) if node.get("species") else ()


def write_distributions(distributions: Iterable[Distribution]) -> list[Document]:
    """Return N-1 distributions, without their empty bins."""
    return [
        fields(x, ("region", "name"))
        | {
            "threshold": vars(x.threshold),
            "filled": (filled := np.flatnonzero(x.variance + abs(x.efficiency))).tolist(),
        }
        | {"efficiency": x.efficiency[filled].tolist(), "variance": x.variance[filled].tolist()}
        for x in distributions
    ]


def read_distributions(node: Node | None) -> tuple[Distribution, ...]:
    """Return what `write_distributions` was given."""

    def distribution(item: Node) -> Distribution:
        with item["threshold"].checking():
            names = (x.name for x in dataclasses.fields(Threshold))
            threshold = Threshold(**{name: item["threshold"][name].value for name in names})
        filled = [int(x.number(most=threshold.bins[0])) for x in item["filled"].items()]
        values = np.zeros((2, threshold.bins[0] + 1))
        values[:, filled] = [item[x].numbers(len(filled)) for x in ("efficiency", "variance")]
        return Distribution(item["region"].text(), item["name"].text(), threshold, *values)

    return tuple(map(distribution, node.items())) if node else ()


def write_xsec_origin(origin: XsecOrigin | None) -> Document:
    """Return where a cross section comes from, as a member of an object if it is known."""
    return {"xsec_origin": origin._asdict()} if origin else {}


def read_xsec_origin(node: Node) -> XsecOrigin | None:
    """Return what `write_xsec_origin` gave to an object."""
    if not (item := node.get("xsec_origin")):
        return None
    error = item["error"].number() if item.get("error") else None
    return XsecOrigin(item["order"].text(), item["source"].text(), error)


def read_bounds(node: Node | None) -> tuple[tuple[str, float, float], ...]:
    """Return the ranges of lifetime and mass that a search covers, if its object has them."""
    rows = (x.items(3) for x in node["bounds"].items()) if node and node.get("bounds") else ()
    return tuple(
        (x.choice(OF_SPECIES), low.number(), high.number(null=math.inf)) for x, low, high in rows
    )


def read_parent(node: Node) -> Parent | None:
    """Return the particle whose decay gives the signal, if there is one."""
    parent = node.get("parent")
    return Parent(parent["name"].text(), parent["xsec_pb"].number(1e-300)) if parent else None


def read_dataset(node: Node) -> Dataset | None:
    """Return a search's dataset, if it declares one."""
    if not (item := node.get("dataset")):
        return None
    with item.checking():
        later = ("beams", "proposed")
        names = (
            x.name for x in dataclasses.fields(Dataset) if x.name not in later or item.get(x.name)
        )
        return Dataset(**{name: item[name].value for name in names})


_encode = json.JSONEncoder(allow_nan=False).encode


def laid_out(value: Any, indent: str = "") -> str:
    """Indent as `json.dumps` does, but keep each list of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{_encode(str(key))}: {laid_out(item, inner)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], dict | str):
        lines = [laid_out(item, inner) for item in value]
        opening, closing = "[]"
    else:
        try:
            return _encode(value)
        except (ValueError, TypeError):
            return _encode(strict(value))
    body = ",\n".join(inner + line for line in lines)
    return f"{opening}\n{body}\n{indent}{closing}"


def strict(value: Any) -> Any:
    """Put None in place of infinity and NaN, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
