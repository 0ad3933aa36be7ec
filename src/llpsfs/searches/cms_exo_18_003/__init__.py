"""CMS-EXO-18-003: two leptons with large impact parameters."""

from llpsfs.searches.cms_exo_18_003.selection import CmsExo18003

__all__ = ["CmsExo18003"]
