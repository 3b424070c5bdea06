"""The spider that crawls a site. `site` is its Scrapy side, and `crawl` what it does with each reply."""
