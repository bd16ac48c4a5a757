"""Parameter files and generator code."""
