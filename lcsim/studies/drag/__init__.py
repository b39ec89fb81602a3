"""What an attitude means for drag, orbit error and reentry."""
