"""The arithmetic: numpy on arrays, with no files and no flags."""
