"""Flags that several programs share, by subject. They import no numpy."""
