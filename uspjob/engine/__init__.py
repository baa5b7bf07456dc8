"""Runs the pieces of a program's work: on threads, or on a Dask cluster."""
