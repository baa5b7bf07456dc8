"""Picking velocities by hand: the picks, and the window that edits them."""
