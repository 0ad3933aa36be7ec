"""The built-in searches, one to a folder."""
