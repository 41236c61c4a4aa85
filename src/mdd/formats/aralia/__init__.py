"""The Aralia text format."""
