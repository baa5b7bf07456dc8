"""Bins: their numbers, their grid, their centres and the traces in them."""
