"""Solutions, what is recorded along the way, and their form in a file."""
