"""Kinds of weights, and the formulas that give them."""
