"""HTML: its text and links, and the signs that a page shows more than its markup holds."""
