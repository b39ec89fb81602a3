"""The [attitude] table, and the motion that it starts."""
