"""Sources of traces: files, pipes, and selections and joins of those."""
