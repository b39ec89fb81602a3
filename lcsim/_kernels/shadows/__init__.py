"""How a concave body shades and hides itself."""
