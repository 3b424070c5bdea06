"""The format of the postings scheme, and its ranking. docs/specification/postings.md is the definition."""
