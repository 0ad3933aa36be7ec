"""Les Houches event files (hep-ph/0609017), with the named weights of version 3."""

from llpsfs.io.lhe.reader import read, recognises

__all__ = ["read", "recognises"]
