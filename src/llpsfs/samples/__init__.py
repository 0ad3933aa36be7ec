"""Sources of events: reading them, their cross sections, and what looks wrong in them."""
