"""Joining the results of independent jobs."""
