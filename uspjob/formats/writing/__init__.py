"""From blocks to the bytes of an output."""
