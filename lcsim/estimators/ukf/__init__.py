"""`ukf`: Rush's unscented filter."""
