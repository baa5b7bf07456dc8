"""Reads an input in pieces, runs them on threads or on a Dask cluster, and writes what they make."""
