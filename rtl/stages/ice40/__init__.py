"""The stages as an iCE40 does them best."""
