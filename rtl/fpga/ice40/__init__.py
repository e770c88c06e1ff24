"""The tuned forms for the iCE40, whose carry chain can neither subtract nor invert."""
