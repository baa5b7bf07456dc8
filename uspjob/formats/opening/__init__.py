"""From the names that a user gives to a source: which files, and in what format."""
