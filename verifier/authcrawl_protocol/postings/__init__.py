"""The format of the postings scheme, and its ranking. docs/postings.md is the definition."""
