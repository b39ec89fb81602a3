"""Light-curve, mesh and orbit files, to and from world objects."""
