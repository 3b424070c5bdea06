"""Excerpts of verified texts: the snippet around a match, and how two texts differ."""
