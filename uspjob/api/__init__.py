"""The functions of the public API. Errors are exceptions, and warnings are DataWarnings."""
