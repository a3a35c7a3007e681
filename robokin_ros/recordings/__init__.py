"""Bags and tables in, a chain's motion out."""
