"""Time, the Earth's orientation, the Sun and sites."""
