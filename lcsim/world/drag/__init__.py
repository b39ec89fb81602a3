"""The air, its drag on a tumbling body, and the orbit that results."""
