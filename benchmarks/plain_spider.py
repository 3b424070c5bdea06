"""The yardstick: what someone would write to save a site's text with Scrapy alone.

python -m benchmarks.plain_spider URL FEED.jsonl
"""

import sys
from collections.abc import Iterator
from typing import Any

from scrapy import Spider
from scrapy.crawler import AsyncCrawlerProcess
from scrapy.http import HtmlResponse, Response
from scrapy.linkextractors import LinkExtractor


class PlainSpider(Spider):
    name = "plain"

    def __init__(self, url: str) -> None:
        super().__init__(start_urls=[url])
        self._prefix = url
        self._links = LinkExtractor()

    def parse(self, response: Response, **_: Any) -> Iterator[object]:
        if isinstance(response, HtmlResponse):
            yield {"url": response.url, "text": " ".join(response.xpath("//body//text()").getall())}
            links = self._links.extract_links(response)
            yield from response.follow_all(link for link in links if link.url.startswith(self._prefix))


def main(url: str, feed: str) -> None:
    process = AsyncCrawlerProcess(
        {
            "FEEDS": {feed: {"format": "jsonlines", "overwrite": True}},
            "LOG_LEVEL": "ERROR",
            "TELNETCONSOLE_ENABLED": False,
            "REMOTE_CONTROL_ENABLED": False,
        }
    )
    process.crawl(PlainSpider, url=url)
    process.start()


if __name__ == "__main__":
    main(*sys.argv[1:])
