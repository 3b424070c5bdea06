"""The postings, stored as segments. docs/specification/postings.md defines their nodes."""
