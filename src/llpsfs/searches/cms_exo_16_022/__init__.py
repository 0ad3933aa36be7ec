"""CMS-EXO-16-022: a displaced electron and a displaced muon."""

from llpsfs.searches.cms_exo_16_022.selection import CmsExo16022

__all__ = ["CmsExo16022"]
