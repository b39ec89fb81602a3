"""`joint-ukf`: Linares's filter of attitude, orbit, inertia, mass and area."""
