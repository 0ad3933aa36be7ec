"""CMS-EXO-19-005: delayed photons."""

from llpsfs.searches.cms_exo_19_005.selection import CmsExo19005

__all__ = ["CmsExo19005"]
