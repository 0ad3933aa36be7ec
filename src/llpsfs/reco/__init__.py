"""What a detector does to events: propagation, objects, jets and cones."""
