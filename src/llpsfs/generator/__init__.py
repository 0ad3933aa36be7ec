"""Driving Pythia, and reading users' cards, spectra and MadGraph folders."""
