"""Checking each new snapshot against a policy file."""
