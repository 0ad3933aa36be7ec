"""The impact parameters of generated particles in a magnetic field."""

from __future__ import annotations

from llpsfs import _checks as checks
from llpsfs.reco import helix
from llpsfs.reco.table import Table


def on_helices(particles: Table, magnetic_field: float) -> Table:
    """Give generated particles the impact parameters that their tracks would have.

    Parameters
    ----------
    particles : Table
        Some of ``reco.truth.particles`` or ``reco.truth.leptons``.
    magnetic_field : float
        A uniform field along the beam, in tesla. It does not move the particles' parents.

    Returns
    -------
    Table
        The same particles, with ``d0`` and ``dz`` in mm at each helix's point nearest the beam.
    """
    bending = helix.GEV_PER_TESLA_MM * checks.number("magnetic_field", magnetic_field)
    x, y, z = (particles[f"production_{axis}"] for axis in "xyz")
    found = helix.impact_parameters(
        x, y, z, particles.px, particles.py, particles.pz, bending * particles.charge
    )
    return particles.assign(d0=found["d0"], dz=found["dz"])
