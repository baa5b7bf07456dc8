"""What begin, summary and sheet know of a run of a pattern: its folder, and its results."""
