"""When an object can be seen, along which lines, and what a telescope reports."""
