"""Is this the page? A wall is a response that comes in its place, such as an outage or a login form."""
