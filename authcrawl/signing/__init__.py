"""Keys, seals, time stamps, witnesses, and the published log."""
