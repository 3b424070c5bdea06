"""`--render`: HTML pages as Chromium shows them. The browser has no network but the crawler's fetcher."""
