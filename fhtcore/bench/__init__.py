"""Area and speed on each chip, for our cores and for what a user could have instead."""
