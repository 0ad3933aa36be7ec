"""CMS-EXO-19-013: two displaced vertices inside the beam pipe."""

from llpsfs.searches.cms_exo_19_013.selection import CmsExo19013

__all__ = ["CmsExo19013"]
