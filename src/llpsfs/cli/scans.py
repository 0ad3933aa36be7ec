"""From the flags of ``llpsfs scan`` to a scan.

Masses and lifetimes alone go to `scan_grid` or `scan_lifetime`, whose files scripts rely on.
"""

from __future__ import annotations

import inspect
import math
from argparse import Namespace
from typing import Any

import llpsfs
from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs._files import as_path
from llpsfs.cli import inputs
from llpsfs.cli.formulas import Formula
from llpsfs.generator.madgraph import runs_by_mass, runs_in
from llpsfs.generator.placeholders import names_in
from llpsfs.generator.user_files import placeholders_of
from llpsfs.io.formats import is_model_file
from llpsfs.models.registry import BUILDERS
from llpsfs.results.scan import plane_of
from llpsfs.run.scanning import prepared


def scanned(arguments: Namespace) -> Any:
    """Run the scan that the flags ask for."""
    searches = inputs.searches(arguments)
    settings = inputs.settings(Namespace(**vars(arguments) | {"xsec_pb": None}))
    settings["llp"] = arguments.llp
    is_general = _is_general(arguments)
    return (_of_parameters if is_general else _of_mass_and_lifetime)(arguments, searches, settings)


def _of_mass_and_lifetime(arguments: Namespace, searches: Any, settings: dict[str, Any]) -> Any:
    by_mass, ctau = inputs.sources_by_mass(arguments), arguments.ctau
    if len(by_mass) == 1:
        if arguments.contour or arguments.checkpoint:
            raise InputError("--contour and --checkpoint need two masses or more")
        settings["xsec_pb"] = arguments.xsec_pb and arguments.xsec_pb[0]
        return llpsfs.scan_lifetime(by_mass.popitem()[1], searches, ctau=ctau, **settings)
    if arguments.contour and len(set(ctau)) < 2 and math.inf not in ctau:
        raise InputError("a contour needs two lifetimes or more")
    if arguments.xsec_pb:
        raise InputError("--xsec-pb gives one cross section, but each mass has its own")
    return llpsfs.scan_grid(
        by_mass, searches, ctau=ctau, checkpoint=arguments.checkpoint, **settings
    )


def _is_general(arguments: Namespace) -> bool:
    """Say whether a scan needs more than lists of masses and lifetimes."""
    values = (arguments.mass, arguments.ctau, arguments.xsec_pb)
    if arguments.param or arguments.xsec_factor or not arguments.ctau:
        return True
    if any(isinstance(x, Formula) for x in values) or len(arguments.xsec_pb or ()) > 1:
        return True
    path = as_path(arguments.sources[0])
    if path.is_dir() and len(runs_in(path)) > 1:
        try:
            runs_by_mass(path, checks.unsigned_codes("llp", arguments.llp))
        except InputError:
            return True
    return _is_template(arguments)


def _is_template(arguments: Namespace) -> bool:
    """Say whether the first source has placeholders, in its name or its content."""
    path = as_path(arguments.sources[0])
    if not path.exists():
        return bool(names_in(str(path)))
    return is_model_file(path) and bool(placeholders_of(path, arguments.pythia_command))


def _of_parameters(arguments: Namespace, searches: Any, settings: dict[str, Any]) -> Any:
    first, *others = arguments.sources
    is_model = first.lower() in BUILDERS or as_path(first).is_dir() or _is_template(arguments)
    if is_model and others:
        raise InputError(f"{first}: a scan of parameters takes one model, but {others[0]} follows")
    if is_model or (is_model_file(as_path(first)) and not others):
        model = first
        settings |= {name: getattr(arguments, name) for name in ("events", "fast", "recoil")}
        settings["commands"] = arguments.pythia_command
    else:
        model = inputs.source(Namespace(**vars(arguments) | {"option": []}), None, None)
    del settings["xsec_pb"]
    scan = prepared(
        model, searches, settings | {"checkpoint": arguments.checkpoint}, _parameters(arguments)
    )
    if arguments.contour or (arguments.plot and len(scan.layout.varied) > 1):
        plane_of(scan.layout)
    return scan.run()


def _parameters(arguments: Namespace) -> dict[str, Any]:
    """Return the parameters in the order mass, --param, --ctau. One value makes no axis."""
    of_points = [(name, getattr(arguments, name)) for name in ("ctau", "xsec_pb", "xsec_factor")]
    options: list[tuple[str, Any]] = [(name, [value]) for name, value in arguments.option]
    options += [("energy", arguments.energy and [arguments.energy])]
    items = [x for x in [("mass", arguments.mass), *arguments.param, *options, *of_points] if x[1]]
    names, parameters = [name for name, _ in items], {}
    for name, values in items:
        if names.count(name) > 1:
            raise InputError(f"the parameter {name} is given twice")
        if name in inspect.signature(llpsfs.scan).parameters:
            raise InputError(f"--param: {name} is a setting, and no parameter of a model")
        if isinstance(values, list) and len(values) == 1:
            values = Formula(values[0]) if values[0] in names else values[0]
        parameters[name] = values
    return parameters
