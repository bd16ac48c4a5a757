"""The Integrate tab: from a function to its variances, a tuned rule and a comparison."""
