"""The traces that a result keeps for its report, and the views that all event methods make of them."""
