"""The [observation] table, and the sensor that it describes."""
