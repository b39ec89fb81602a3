"""Bodies, orbits, sites, the Sun and sensors: everything needed to simulate an observation."""
