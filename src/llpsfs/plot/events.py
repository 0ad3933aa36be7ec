"""A display of one event's tracks and displaced vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.detector.description import Detector
from llpsfs.events import pdg
from llpsfs.events.batch import FINAL
from llpsfs.events.copies import Copies
from llpsfs.events.kinematics import MIN_PT
from llpsfs.events.record import from_awkward
from llpsfs.plot import canvas
from llpsfs.reco import helix, propagation
from llpsfs.reco.propagated import PropagatedParticles
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import Table
from llpsfs.reco.visible import VisibleParticles
from llpsfs.samples.sources import members_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_TRACK = 120
# The default view reaches this many times as far as the last decay, and at least so many mm.
_MARGIN, _MIN_RADIUS = 2.0, 1.0
_RADIUS_WITHOUT_DECAYS = 1000.0
# A path this many times the view's radius crosses the view from corner to corner.
_PATH_PER_RADIUS = 3.0
# Tracks that start within so many mm of the beam are drawn as prompt.
_PROMPT_RADIUS = 1.0
# Generators give even prompt particles some flight. In mm.
_MIN_FLIGHT = 1e-3
_MARKS: dict[str, Any] = {"marker": "*", "s": 130, "color": "gold", "edgecolor": "black"}
_LOOKS: dict[str, dict[str, Any]] = {
    "prompt track": {"color": "0.72", "linewidth": 0.6, "zorder": 1},
    "displaced track": {"color": "0.25", "linewidth": 0.6, "zorder": 2},
    "electron": {"color": "tab:green", "linewidth": 1.6, "zorder": 3},
    "muon": {"color": "tab:blue", "linewidth": 1.6, "zorder": 3},
    "new particle, charged": {"color": "tab:red", "linewidth": 2.2, "zorder": 4},
    "new particle, neutral": {"color": "tab:red", "linewidth": 2.2, "zorder": 4, "linestyle": ":"},
}


def event(
    event: ak.Record,
    detector: Detector | None = None,
    *,
    view: str = "xy",
    pt_min: float = 1.0,
    radius: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the true paths of an event's charged and new particles, and where the new ones decay.

    Parameters
    ----------
    event : awkward.Record
        One event of those that `read` returns, such as ``events[0]``.
    detector : Detector, optional
        Its field bends the paths, while its efficiencies play no part. The default is CMS.
    view : {"xy", "rz"}
        Across the beam, or along it.
    pt_min : float, default 1
        Softer tracks are left out. In GeV.
    radius : float, optional
        How far from the beam to look, in mm. By default, twice as far as the last decay.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    view = checks.choice("view", view, ("xy", "rz"))
    detector = checks.instance(
        "detector", Detector.cms() if detector is None else detector, Detector
    )
    truth = _truth_of(event, detector)
    shown = _shown(truth, checks.positive("pt_min", pt_min, or_zero=True))
    kinds = _kinds(truth, shown)
    has_vertex = np.char.startswith(kinds, "new") & np.isfinite(shown["decay_x"])
    vertices = np.column_stack([shown[f"decay_{axis}"][has_vertex] for axis in "xyz"])
    distance = np.hypot(*vertices.T[:2])
    if radius is None:
        farthest = distance.max() if len(vertices) else None
        radius = (
            _RADIUS_WITHOUT_DECAYS if farthest is None else max(_MARGIN * farthest, _MIN_RADIUS)
        )
    radius = checks.positive("radius", radius)
    half_length = max(radius, _MARGIN * np.abs(vertices[distance < radius, 2]).max(initial=0))

    ax = canvas.axes(ax)
    paths = _projected(_paths(truth, shown, radius, half_length if view == "rz" else np.inf), view)
    collection = canvas.library("matplotlib.collections").LineCollection
    for kind, look in _LOOKS.items():
        if kind in kinds:
            ax.add_collection(collection(paths[kinds == kind], label=kind, **look))
    if len(vertices):
        ax.scatter(*_projected(vertices, view).T, zorder=5, label="its decay", **_MARKS)
    if view == "xy":
        ax.set(xlim=(-radius, radius), ylim=(-radius, radius), aspect="equal")
        ax.set(xlabel="x [mm]", ylabel="y [mm]")
    else:
        ax.set(xlim=(-half_length, half_length), ylim=(0, radius), xlabel="z [mm]", ylabel="r [mm]")
    ax.locator_params(axis="x", nbins=5)
    field = detector.magnetic_field if detector.propagator else 0
    canvas.legend(ax, f"B = {field:g} T, pT > {pt_min:g} GeV")
    return ax


def _truth_of(event: Any, detector: Detector) -> VisibleParticles:
    if not isinstance(event, ak.Record | ak.Array) or "jets" in event.fields:
        raise InputError("give one event as llpsfs.read returns it, such as events[0]")
    batch = from_awkward(members_of(event)[0])
    if len(batch) != 1:
        raise InputError(f"give one event, such as events[0], not {len(batch)}")
    record = SharedTruth(Copies.of(batch).with_charges(detector.charges), detector.invisible)
    return VisibleParticles(PropagatedParticles(record, detector), np.arange(1))


def _shown(truth: VisibleParticles, pt_min: float) -> Table:
    """Return the tracks, and the new particles that fly, even neutral ones."""
    new = truth.table(truth.batch.where(pdg.is_new_physics))
    flies = np.isfinite(new["decay_x"]) | (new["status"] == FINAL)
    shown = truth.table(np.union1d(truth.tracks(pt_min)["index"], new["index"][flies]))
    return shown[(shown.pt > MIN_PT) & (shown["flight_length"] > _MIN_FLIGHT)]


def _kinds(truth: VisibleParticles, shown: Table) -> Any:
    """Return the key of `_LOOKS` for each particle."""
    is_new = truth.batch.species.map(pdg.is_new_physics)[shown["index"]]
    tests = {
        "new particle, charged": is_new & (shown["charge"] != 0),
        "new particle, neutral": is_new,
        "electron": np.abs(shown["pdg_id"]) == pdg.ELECTRON,
        "muon": np.abs(shown["pdg_id"]) == pdg.MUON,
        "displaced track": np.hypot(shown["production_x"], shown["production_y"]) > _PROMPT_RADIUS,
    }
    return np.select(list(tests.values()), list(tests), "prompt track")


def _paths(truth: VisibleParticles, shown: Table, radius: float, half_length: float) -> Floats:
    """Return points (x, y, z) along each particle, until it decays or is far out of view."""
    detector, pt, original = truth.detector, shown.pt, truth.batch.particles.take(shown["index"])
    # The field keeps the length of a flight, which the unbent record therefore gives.
    flight = np.hypot(
        original.decay_x - original.production_x, original.decay_y - original.production_y
    )
    slope = shown["pz"] / pt
    curvature = propagation.field_strength(detector) * shown["charge"] / pt
    with np.errstate(divide="ignore"):
        reach = np.minimum(_PATH_PER_RADIUS * radius, 2 * half_length / np.abs(slope))
    arc = np.minimum(flight, reach)[:, None] * np.linspace(0, 1, _POINTS_PER_TRACK)

    def point(length: float, bend: float, *line: float) -> tuple[float, float, float]:
        (x, y, z), (dx, dy, dz) = line[:3], (length * step for step in line[3:])
        if not (length and bend):
            return x + dx, y + dy, z + dz
        size = (detector.tracker_radius, detector.half_length)
        return *helix.fly((x, y, z), (dx, dy, dz), bend, *size)[:2], z + dz

    starts = [shown[f"production_{axis}"] for axis in "xyz"]
    columns = np.array([curvature, *starts, shown["px"] / pt, shown["py"] / pt, slope])
    return np.stack(np.vectorize(point, otypes="ddd")(arc, *columns[..., None]), axis=-1)


def _projected(points: Floats, view: str) -> Floats:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack([x, y] if view == "xy" else [z, np.hypot(x, y)], axis=-1)
