"""From drivers' joint states to one state of a chain: merging, velocity estimates and checks."""
