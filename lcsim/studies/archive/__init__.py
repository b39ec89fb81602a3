"""The periods of many tracks, and the trend of each object's."""
