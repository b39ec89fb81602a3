"""`lcsim forecast`: a spin that was found, at another time."""
