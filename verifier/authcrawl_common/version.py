"""The release, of all three distributions."""

VERSION = "2.0.0"
