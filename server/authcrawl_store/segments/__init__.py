"""The segments of the postings scheme, in the store. docs/postings.md defines their nodes."""
