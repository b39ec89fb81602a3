"""The spin axis and sidereal period from light curves alone, with no shape. See docs/spin.md."""
