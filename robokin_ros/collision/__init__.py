"""Distances between a robot's links, and from the walls of its workspace."""
