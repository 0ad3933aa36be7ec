"""Hand-made events for the ATLAS dilepton vertex search."""

import math

import numpy as np

from llpsfs.analyses.flow import first_flow, steps_of
from llpsfs.events.assemble import Assembler
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.searches.atlas_susy_2017_04 import TwoBody

#: A point where neither default map vetoes anything.
CLEAR = (15.0, 0.0, 0.0)
ORIGIN = (0.0, 0.0, 0.0)


def particle(pdg_id, pt, eta=0.3, phi=1.5, at=CLEAR):
    momentum = (pt * math.cos(phi), pt * math.sin(phi), pt * math.sinh(eta), pt * math.cosh(eta))
    return (*momentum, *at, pdg_id)


def pair(first=13, second=-13, pt=(200, 200), eta=(0.3, 0.3), at=CLEAR):
    """Two leptons that leave across the line of flight, so that d0 is close to r."""
    return [particle(first, pt[0], eta[0], 1.5, at), particle(second, pt[1], eta[1], -1.5, at)]


def reconstructed(*events):
    names = ("px", "py", "pz", "E", "production_x", "production_y", "production_z", "pdg_id")
    rows = np.array([row for event in events for row in event], float).reshape(-1, len(names))
    columns = dict(zip(names, rows.T, strict=True))
    columns |= {"pdg_id": columns["pdg_id"].astype(int), "status": np.ones(len(rows), int)}
    batch = Assembler("test").batch(np.cumsum([0, *map(len, events)]), columns)
    return reconstruct(batch, TwoBody.detector, seed=1)


def cutflows(search, *events):
    """Return each event's probability, by cutflow and cut."""
    flows = search.select(reconstructed(*events), first_flow(len(events)))
    return {
        name: {step.name: step.probability for step in steps_of(flow)}
        for name, flow in flows.items()
    }


def final(search, *events, name="SR"):
    return list(cutflows(search, *events)[name].values())[-1]


def write_maps(folder, maps, outside='"error"'):
    """Write {name: (edges by axis, values)} as HEPData CSV tables, and return their index."""
    index = ["version = 1"]
    for name, (edges, values) in maps.items():
        shape = [len(axis) - 1 for axis in edges.values()]
        units = {axis: "GeV" if axis in ("pt", "m") else "mm" for axis in edges}
        heads = {axis: f"{axis.upper()} [{unit}]" for axis, unit in units.items()}
        lines = [",".join(f"{h},{h} LOW,{h} HIGH" for h in heads.values()) + ",Value"]
        for cell, value in np.ndenumerate(np.broadcast_to(values, shape)):
            spans = [axis[i : i + 2] for axis, i in zip(edges.values(), cell, strict=True)]
            lines.append("".join(f"{(a + b) / 2},{a},{b}," for a, b in spans) + str(value))
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
        axes = ", ".join(f'{axis} = "{head}"' for axis, head in heads.items())
        index += [f"[maps.{name}]", f'file = "{name}.csv"', 'value = "Value"']
        index += [f"axes = {{ {axes} }}", f"outside = {outside}"]
    (folder / "maps.toml").write_text("\n".join(index) + "\n")
    return folder / "maps.toml"
