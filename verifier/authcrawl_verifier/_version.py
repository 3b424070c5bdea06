"""The release, of both distributions."""

VERSION = "1.0.0"
