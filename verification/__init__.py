"""The checks behind `make verify`."""
