"""HepMC2 and HepMC3 ASCII files."""

from llpsfs.io.hepmc.reader import declared_units, read, version_of
from llpsfs.io.hepmc.splitting import spans

__all__ = ["declared_units", "read", "spans", "version_of"]
