"""From a URL to a reply: the download handler and middlewares that every crawl and worker uses."""
