"""States of a rigid body, and the motion that follows from each."""
