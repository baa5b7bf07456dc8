"""Picks of first breaks, and the files that hold them."""
