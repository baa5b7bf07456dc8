"""USP, SEG-Y and Seismic Unix data: header tables, readers, writers and safe output."""
