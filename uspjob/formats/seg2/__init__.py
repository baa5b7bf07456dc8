"""SEG-2, which engineering seismographs write, one file for each shot. It is only read, and gets SEG-Y headers."""
