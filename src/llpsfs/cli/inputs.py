"""From parsed arguments to the sources, searches and settings of a run."""

from __future__ import annotations

import inspect
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import llpsfs
from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import as_path
from llpsfs.cli import search_flags
from llpsfs.generator.madgraph import only_run, runs_by_mass, runs_in
from llpsfs.generator.user_files import placeholders_of
from llpsfs.io.formats import is_model_file
from llpsfs.models.registry import BUILDERS, MAX_CTAU
from llpsfs.run.settings import Settings
from llpsfs.samples.lifetimes import GENERATED_CTAU

_FILE_AT_MASS = re.compile(r"(\d+\.?\d*)=(.+)")


def sample(arguments: Namespace, model: str, mass: float | None, ctau: float | None) -> Any:
    """Return the sample that the generation flags describe."""
    options = dict(arguments.option)
    if taken := options.keys() & inspect.signature(llpsfs.generate).parameters.keys():
        raise InputError(f"--option: {min(taken)} has a flag of its own")
    return llpsfs.generate(
        model,
        mass=mass,
        ctau=ctau,
        energy=arguments.energy,
        events=arguments.events,
        seed=arguments.seed,
        commands=arguments.pythia_command,
        fast=arguments.fast,
        recoil=arguments.recoil,
        **options,
    )


def source(
    arguments: Namespace, mass: float | None, ctau: float | None, names: list[str] | None = None
) -> list[Any]:
    """Return files and samples. A built-in model's name wins over a file, if a mass is given."""
    names = names or arguments.sources
    generated = [
        name
        for name in names
        if arguments.pythia or _is_model(name, mass) or _is_unshowered_run(name)
    ]
    flags = (
        mass,
        arguments.energy,
        arguments.events,
        arguments.fast or None,
        arguments.recoil,
        arguments.option or None,
        arguments.pythia_command or None,
    )
    if not generated and any(flag is not None for flag in flags):
        hint = "" if Path(names[0]).exists() else f" {suggestion(names[0], BUILDERS)}"
        raise InputError(
            f"{names[0]} is not a built-in model, so --mass, --energy, --events, --fast, --recoil, "
            f"--option and --pythia-command do not apply.{hint} To generate from a file, add "
            "--pythia."
        )

    def generate(name: str) -> Any:
        # The decays are drawn anew, so a file needs no lifetime, and a model none beyond Pythia's.
        path = as_path(name)
        takes_ctau = name.lower() in BUILDERS or (
            is_model_file(path) and "ctau" in placeholders_of(path, arguments.pythia_command)
        )
        return sample(arguments, name, mass, ctau and min(ctau, MAX_CTAU) if takes_ctau else None)

    return [generate(name) if name in generated else name for name in names]


def _is_model(name: str, mass: float | None) -> bool:
    return name.lower() in BUILDERS and (mass is not None or not Path(name).is_file())


def _is_unshowered_run(name: str) -> bool:
    return as_path(name).is_dir() and not only_run(as_path(name)).showered


def sources_by_mass(arguments: Namespace) -> dict[Any, list[Any]]:
    """Return the source of each mass of a scan; the only key is None for plain files."""
    labelled = [
        None if Path(name).exists() else _FILE_AT_MASS.fullmatch(name) for name in arguments.sources
    ]
    folder = as_path(arguments.sources[0])
    if folder.is_dir() and len(arguments.sources) == 1 and len(runs_in(folder)) > 1:
        by_mass = runs_by_mass(folder, checks.unsigned_codes("llp", arguments.llp))
        if unknown := set(arguments.mass or ()) - by_mass.keys():
            raise InputError(f"{folder}: has no run at {min(unknown):g} GeV, only {list(by_mass)}")
        return {
            mass: source(arguments, None, None, [str(run.folder) for run in runs])
            for mass, runs in by_mass.items()
            if mass in (arguments.mass or by_mass)
        }
    if arguments.mass:
        return {mass: source(arguments, mass, GENERATED_CTAU) for mass in arguments.mass}
    if not any(labelled):
        return {None: source(arguments, None, None)}
    if not all(labelled):
        raise InputError("give every file of a mass scan as MASS=FILE")
    files: dict[float, list[str]] = {}
    for match in filter(None, labelled):
        files.setdefault(float(match[1]), []).append(match[2])
    return {mass: source(arguments, None, None, names) for mass, names in files.items()}


def searches(arguments: Namespace) -> Any:
    """Return one search, or a list of several."""
    found = search_flags.searches(arguments.search, arguments.search_option)
    found = search_flags.with_cuts(found, arguments.cut)
    return found[0] if len(found) == 1 else found


def settings(arguments: Namespace) -> dict[str, Any]:
    """Return the keyword arguments that recasts and scans share."""
    renamed = {"client": arguments.scheduler, "charges": dict(arguments.charge)}
    return dict(vars(Settings.of(vars(arguments) | renamed)))
