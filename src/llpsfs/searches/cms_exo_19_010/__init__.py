"""CMS-EXO-19-010: tracks that disappear inside the tracker."""

from llpsfs.searches.cms_exo_19_010.selection import CmsExo19010

__all__ = ["CmsExo19010"]
