"""The one place where weights, regions and verdicts are made."""
