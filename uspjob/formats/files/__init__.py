"""Files and pipes, whatever they hold: descriptors, locks, and outputs that appear only when complete."""
