"""Plane-wave sections, and their migration in depth."""
