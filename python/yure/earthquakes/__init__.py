"""What the event methods share: records cut by event, source models and their fits."""
