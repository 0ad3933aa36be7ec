"""The tabulated production cross sections, for the built-in models and for users' own samples."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._display import rounded
from llpsfs._errors import InputError
from llpsfs.events.facts import XsecOrigin
from llpsfs.generator.model import OF_PYTHIA
from llpsfs.models import decay_tables, higgs, hnl


class CrossSection(NamedTuple):
    """A cross section in proton collisions at 13 TeV. `cross_section` returns one.

    Attributes
    ----------
    xsec_pb, error_pb : float
        Its value and its error, in pb. The error is None where the source gives none.
    order : str
        The order of the calculation.
    process, source : str
        What it is of, and where it comes from.
    """

    xsec_pb: float
    error_pb: float | None
    order: str
    process: str
    source: str

    def __str__(self) -> str:
        error = "" if self.error_pb is None else f" +- {rounded(self.error_pb, 2)}"
        value = f"{rounded(self.xsec_pb, 3)}{error} pb"
        return f"{self.process}: {value} at 13 TeV ({self.order}). Source: {self.source}."


class _Table(NamedTuple):
    file: str
    #: These are added, and so are their errors.
    columns: tuple[str, ...]
    order: str
    process: str
    source: str = "the LHC SUSY Cross Section Working Group"


_NLL, _NNLL = "NLO+NLL", "approximate NNLO+NNLL"
_TABLES = {
    "gluino": _Table("gluino", ("xsec",), _NNLL, "Gluino pairs"),
    "squark": _Table("squark", ("xsec",), _NNLL, "Pairs of ten degenerate squarks"),
    "stop": _Table("stop", ("xsec",), _NNLL, "Stop pairs"),
    "stop_nlo": _Table("stop_nlo", ("xsec",), _NLL, "Stop pairs"),
    "slepton": _Table("slepton", ("left", "right"), _NLL, "Slepton pairs of one flavour"),
    "slepton_left": _Table("slepton", ("left",), _NLL, "Left-handed sleptons of one flavour"),
    "slepton_right": _Table("slepton", ("right",), _NLL, "Right-handed sleptons of one flavour"),
    **{
        f"{kind}{suffix}": _Table(kind, columns, _NLL, process.format(kind))
        for kind in ("wino", "higgsino")
        for suffix, columns, process in (
            ("", ("c1c1", "c1n1"), "All pairs with a charged {}"),
            ("_c1c1", ("c1c1",), "Pairs of charged {}s"),
            ("_c1n1", ("c1n1",), "A charged {} with a neutral one"),
        )
    },
    "higgsino_total": _Table(
        "higgsino_total",
        ("xsec",),
        _NLL,
        "All pairs of three degenerate higgsinos",
        "the LHC SUSY Cross Section Working Group, and from 900 GeV ATLAS-SUSY-2018-13",
    ),
}
_HIGGS = {"higgs": ("ggf", "gluon fusion"), "higgs_all": ("all", "ggF, VBF, WH, ZH and ttH")}
_HNL = {"hnl": "mu", "hnl_e": "e", "hnl_tau": "tau"}


def cross_section(process: str, mass: float) -> CrossSection:
    """Return a tabulated cross section at 13 TeV, such as for ``xsec_pb`` of your own sample.

    Parameters
    ----------
    process : str
        "gluino", "squark", "stop", "stop_nlo", "slepton", "slepton_left", "slepton_right",
        "higgsino_total"; "wino" or "higgsino", perhaps with "_c1c1" or "_c1n1"; "higgs" for gluon
        fusion, or "higgs_all"; "hnl", "hnl_e" or "hnl_tau", which are at a mixing of 1.
    mass : float
        The particle's mass in GeV. One outside the table is refused.

    Examples
    --------
    >>> cross_section("gluino", 2000)[:3]
    (0.00101, 0.000196, 'approximate NNLO+NNLL')
    """
    process = checks.choice("process", process, [*_TABLES, *_HIGGS, *_HNL])
    mass = checks.positive("mass (in GeV)", mass)
    if process in _HIGGS:
        return _of_higgs(mass, *_HIGGS[process])
    if process in _HNL:
        return _of_hnl(mass, _HNL[process])
    table = _TABLES[process]
    columns = decay_tables.data(f"xsec_{table.file}")
    if (xsec_pb := tabulated_xsec_pb(process, mass)) is None:
        low, high = columns["mass_gev"][[0, -1]]
        raise InputError(
            f"{table.file.partition('_')[0]} cross sections are tabulated from {low:g} to {high:g} "
            f"GeV, not {mass:g}"
        )
    errors = sum(columns[f"{x}_pb"] * columns[f"{x}_rel_err"] for x in table.columns)
    relative = errors / sum(columns[f"{x}_pb"] for x in table.columns)
    error_pb = xsec_pb * float(np.interp(mass, columns["mass_gev"], relative))
    known_pb = None if math.isnan(error_pb) else float(f"{error_pb:.3g}")
    return CrossSection(float(f"{xsec_pb:.12g}"), known_pb, *table[2:])


def origin_of(process: str, mass: float) -> XsecOrigin:
    """Say where a built-in model's cross section comes from. Outside the table it is Pythia's."""
    if tabulated_xsec_pb(process, mass) is None:
        return OF_PYTHIA
    xsec_pb, error_pb, order, _, source = cross_section(process, mass)
    return XsecOrigin(order, source, error_pb and error_pb / xsec_pb)


def tabulated_xsec_pb(process: str, mass: float) -> float | None:
    """Interpolate a cross section, linearly in both logarithms. None outside the table."""
    table = _TABLES[process]
    columns = decay_tables.data(f"xsec_{table.file}")
    masses = columns["mass_gev"]
    if not masses[0] <= mass <= masses[-1]:
        return None
    logs = (np.log(columns[f"{name}_pb"]) for name in table.columns)
    return sum(float(np.exp(np.interp(np.log(mass), np.log(masses), x))) for x in logs)


def _of_higgs(mass: float, production: str, modes: str) -> CrossSection:
    if not higgs.has_its_mass(mass):
        raise InputError(f"Higgs cross sections are tabulated at 125 GeV, not {mass:g}")
    order, source, _ = higgs.xsec_origin(production)
    xsec_pb, error_pb = higgs.xsec_pb(production), higgs.GLUON_FUSION_ERROR_PB
    return CrossSection(xsec_pb, error_pb, order, f"The Higgs boson from {modes}", source)


def _of_hnl(mass: float, flavour: str) -> CrossSection:
    hnl.decays(mass, None, mixing=1, flavour=flavour)  # Refuses what the model would.
    xsec_pb = hnl.xsec_pb(mass, flavour)
    return CrossSection(
        xsec_pb,
        float(f"{xsec_pb * hnl.W_XSEC_ERROR:.3g}"),
        hnl.XSEC_ORIGIN.order,
        f"W -> {flavour} N at a mixing of 1",
        hnl.XSEC_ORIGIN.source,
    )
