"""What the joint filter is told, and how it is judged."""
