"""The SQL store. It holds no secret, and knows neither Scrapy nor keys."""
