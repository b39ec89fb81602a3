"""Forces, torques and their integration."""
