"""What header words mean beyond their bytes: their names, their twins in other formats, longitudes, sweeps, centres."""
