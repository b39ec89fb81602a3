"""Fitting the calibration to trials of `wide`. See docs/confidence.md."""
