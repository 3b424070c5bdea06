"""Verified answers as words, JSON and CSV."""
