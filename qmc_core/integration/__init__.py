"""Randomized estimates, ANOVA, tuning and test integrands."""
