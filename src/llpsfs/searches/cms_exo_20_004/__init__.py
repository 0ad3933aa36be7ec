"""CMS-EXO-20-004: an energetic jet and missing momentum."""

from llpsfs.searches.cms_exo_20_004.selection import CmsExo20004

__all__ = ["CmsExo20004"]
