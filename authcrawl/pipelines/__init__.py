"""From Scrapy to the index."""
