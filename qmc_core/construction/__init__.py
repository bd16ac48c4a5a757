"""The search: a space of candidates, a figure of merit and a method."""
