"""What every analysis shares: its settings, its result and its output folder."""
