"""The search for the best score of a frame."""
