"""Plain text, Markdown, JSON and XML."""
