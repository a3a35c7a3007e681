"""Drivers' joint states in, one trusted state out."""
