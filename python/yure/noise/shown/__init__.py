"""The correlations that a result keeps for its report, and the views that all noise methods make of them."""
