"""CMS-EXO-20-015: showers in the endcap muon detectors."""

from llpsfs.searches.cms_exo_20_015.selection import CmsExo20015

__all__ = ["CmsExo20015"]
