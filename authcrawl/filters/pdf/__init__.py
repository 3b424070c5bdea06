"""PDF: its text in the order in which people read it, and what of it cannot be read."""
