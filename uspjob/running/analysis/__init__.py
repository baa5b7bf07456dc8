"""Velocity analysis, for cmpvel and for picking by hand."""
