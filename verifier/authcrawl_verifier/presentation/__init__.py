"""Verdicts as text, JSON, CSV, reports and notices. Nothing here decides anything."""
