"""The apparent period of a light curve."""
