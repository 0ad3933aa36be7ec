"""Pythia 8 as a source of events, the built-in models and their cross sections."""
