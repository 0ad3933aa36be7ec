"""A sample to generate, from a built-in model or from the user's own file."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from llpsfs import _checks as checks
from llpsfs._calls import call_text
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.generator.model import Model
from llpsfs.generator.sample import Sample
from llpsfs.generator.user_files import from_file, placeholders_of, with_commands
from llpsfs.models.energies import carried
from llpsfs.models.registry import BUILDERS, built_in

_DEFAULT_EVENTS = 10_000
# In GeV. A smaller number is more likely to be meant in TeV.
_LEAST_ENERGY = 200


def generate(
    model: PathLike,
    *,
    mass: float | None = None,
    ctau: float | None = None,
    energy: float | None = None,
    events: int | None = None,
    seed: int = 1,
    commands: Sequence[str] = (),
    fast: bool = False,
    recoil: float | None = None,
    **options: Any,
) -> Sample:
    """Describe a Pythia 8 sample, to be used wherever a path is.

    Nothing is generated until the sample is read, and no file is kept. The same arguments
    give the same events for any batch size and number of workers.

    Parameters
    ----------
    model : str or path
        A built-in model such as "stop" or "gluino", a Pythia command file, an SLHA spectrum, a Les
        Houches event file to shower, or the folder of a MadGraph run. ``llpsfs list`` names all.
    mass : float, optional
        The long-lived particle's mass in GeV. Built-in models need it.
    ctau : float, optional
        Its mean proper decay length in mm, or ``math.inf``. Built-in models need it, or else the
        coupling from which it follows, such as ``mixing``.
    energy : float, optional
        The collision energy in GeV, by default 13,000 or a card's own. A built-in model's tabulated
        cross section is carried there by Pythia's leading-order ratio, which takes a few seconds.
    events : int, optional
        The default is a command file's ``Main:numberOfEvents``, all events of a Les Houches
        file, or else 10,000.
    seed : int, default 1
        Selects the random numbers, in place of any ``Random:seed``.
    commands : sequence of str, optional
        Pythia commands, which win over the model's own settings and tables or are refused.
    fast : bool, default False
        Leave out multiparton interactions, which makes events 4 to 8 times as cheap. Results then
        state how far that is known to shift each search.
    recoil : float, optional
        Favour events whose hard system has about this pT in GeV or more. Events get weights that
        keep results unbiased. The default is none, or 180 for fast winos and higgsinos.
    **options
        Options of the built-in model, such as ``channel="emu"``. For a file, these, `mass` and
        `ctau` are the values of its placeholders, such as ``{mass}``.

    Returns
    -------
    Sample
        A source for `read`, `iterate`, `convert`, `recast` and `scan_lifetime`.
    """
    fast = checks.switch("fast", fast)
    own = checks.items("commands", commands, or_one=True)
    given: dict[str, Any] = {"mass": mass, "ctau": ctau, "energy": energy, "events": events}
    given |= {
        "seed": seed,
        "commands": own or None,
        "fast": fast or None,
        "recoil": recoil,
        **options,
    }
    call = call_text("llpsfs.generate", model, **{k: x for k, x in given.items() if x is not None})
    commands = ["PartonLevel:MPI = off", *own] if fast else own
    commands = [*commands, *_energy_commands(energy, own)]
    if is_built_in := isinstance(model, str) and model.lower() in BUILDERS:
        built, asked = with_commands(built_in(str(model).lower(), mass, ctau, options), commands)
        built = carried(built)
    elif not as_path(model).exists():
        hint = suggestion(str(model), BUILDERS)
        raise InputError(f"{model}: neither a file nor a built-in model. {hint}")
    else:
        values = {name: x for name, x in {"mass": mass, "ctau": ctau}.items() if x is not None}
        if energy is not None and "energy" in placeholders_of(as_path(model), commands):
            values["energy"] = energy
        built, asked = from_file(as_path(model), commands, values | options)
    count = asked if events is None else checks.count("events", events)
    if lhe := built.processes[0].lhe:
        count = min(count or lhe.n_events, lhe.n_events)
    if recoil is None:
        recoil = built.fast_recoil if fast else 0.0
    built = _with_recoil(built, recoil)
    seed = checks.count("seed", seed, minimum=0)
    # Jobs that split a sample have their own sizes, seeds and files.
    parameters = {"model": str(model).lower() if is_built_in else "the user's own"} | {
        name: x
        for name, x in given.items()
        if x is not None and name not in ("events", "seed", "fast")
    }
    return Sample(built, count or _DEFAULT_EVENTS, seed, fast, 0, call, tuple(parameters.items()))


def _energy_commands(energy: float | None, commands: Sequence[object]) -> list[str]:
    if energy is None:
        return []
    if checks.positive("energy (in GeV)", energy) < _LEAST_ENERGY:
        raise InputError(f"energy is in GeV, such as 14000 for 14 TeV, not {energy:g}")
    if any(str(x).strip().lower().startswith("beams:ecm") for x in commands):
        raise InputError("give the collision energy as energy or as Beams:eCM, not as both")
    return ["Beams:frameType = 1", f"Beams:eCM = {energy:.10g}"]


def _with_recoil(model: Model, recoil: float) -> Model:
    if not (recoil := checks.positive("recoil (in GeV)", recoil, or_zero=True)):
        return model
    if model.processes[0].lhe:
        raise InputError(
            f"{model.description}: recoil would only throw away events of the file. Generate them "
            "with a hard jet instead"
        )
    processes = tuple(dataclasses.replace(x, recoil=recoil) for x in model.processes)
    return dataclasses.replace(model, processes=processes)
