"""Pages from elsewhere than a crawl: files, folders and web archives."""
