"""SEG-Y, in revisions 0 to 2."""
