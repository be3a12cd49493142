"""Coordinates, grids, velocity models and travel times."""
