"""How a detector is shown in the terminal and in Jupyter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

from llpsfs._display import as_html, html_table
from llpsfs.detector.jet_settings import FlavourMatching, JetDefinition
from llpsfs.detector.responses import EVERYWHERE, Piecewise
from llpsfs.detector.rules import Rule, label

Settings = Mapping[str, Any]


def as_text(settings: Settings, defaults: Settings) -> str:
    """Return the detector in the form of a call, without the settings left at their default."""
    lines = [
        f"    {name}={_literal(value)},"
        for name, value in settings.items()
        if name != "rules" and value != defaults[name]
    ]
    if rules := settings["rules"]:
        lines += ["    rules=[", *(f"        {rule!r}," for rule in rules), "    ],"]
    return "\n".join(["Detector(", *lines, ")"]) if lines else "Detector()"


def settings_html(settings: Settings) -> str:
    """Return a table of the settings, and a folded table for each rule."""
    detector = SimpleNamespace(**settings)
    table = html_table(("Setting", "Value"), _rows(detector), detector.name or "Detector")
    return f"<div>{table}{''.join(map(_rule_html, detector.rules))}</div>"


def _literal(value: Any) -> str:
    return repr(sorted(value) if isinstance(value, frozenset) else value)


def _rows(detector: SimpleNamespace) -> list[tuple[str, str]]:
    off = "" if detector.propagator else " (propagator off)"
    charges = (f"{code}: {charge:+g}" for code, charge in detector.charges.items())
    rows = [
        ("Magnetic field", f"{detector.magnetic_field:g} T{off}"),
        ("Field volume", _cylinder(detector.tracker_radius, detector.half_length)),
        ("Decays seen", _cylinder(detector.outer_radius, detector.outer_half_length)),
        ("Jets", _jets(detector.jets)),
        *((f"Jets {name}", _jets(jets)) for name, jets in detector.extra_jets.items()),
        ("Jet smearing acts on", "constituents" if detector.smear_constituents else "jets"),
        ("Exclusive identification", "yes" if detector.exclusive_id else "no"),
        ("b matching", _matching(detector.b_matching)),
        ("c matching", _matching(detector.c_matching)),
        *((f"Cones around {name}s", _listed(radii)) for name, radii in detector.cones.items()),
        ("Invisible", _listed(sorted(detector.invisible, key=lambda code: (abs(code), -code)))),
        ("Further hadrons", _listed(sorted(detector.hadronic))),
        ("Charges", _listed(charges)),
    ]
    return [(name, value) for name, value in rows if value]


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def _cylinder(radius: float, half_length: float) -> str:
    sizes = {"r": radius, "|z|": half_length}
    bounds = (f"{name} < {size:g} mm" for name, size in sizes.items() if size < math.inf)
    return _listed(bounds) or "everywhere"


def _jets(jets: JetDefinition) -> str:
    exponent = f", p = {jets.p:g}" if jets.algorithm == "genkt" else ""
    size = f"R = {jets.radius:g}, pT > {jets.pt_min:g} GeV"
    return f"{jets.algorithm} ({jets.collision}){exponent}, {size}"


def _matching(matching: FlavourMatching) -> str:
    return f"{'nearest jet' if matching.exclusive else 'all jets'} within ΔR {matching.delta_r:g}"


def _rule_html(rule: Rule) -> str:
    rows = [("everywhere", repr(rule.response))]
    if isinstance(rule.response, Piecewise):
        rows = [
            ("everywhere" if domain == EVERYWHERE else domain.text, formula.text)
            for domain, formula in rule.response.pieces
        ]
    table = html_table(("Domain", "Response"), rows)
    return f"<details><summary>{as_html(label(rule))}</summary>{table}</details>"
