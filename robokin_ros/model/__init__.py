"""What a robot is, and the readers of its descriptions."""
