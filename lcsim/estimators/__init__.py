"""Estimators, behind one interface: (observation, model, guess) → solutions. None of them sees the truth."""
