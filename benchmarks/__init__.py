"""Speed, as ratios measured in one run, and reproductions of published experiments."""
