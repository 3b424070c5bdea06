"""The Scrapy project in the checkout, for `scrapy crawl site -a url=URL`."""

BOT_NAME = "authcrawl"
SPIDER_MODULES = ["authcrawl.spiders.site"]
COMMANDS_MODULE = "authcrawl.cli.scrapy_commands"
TWISTED_REACTOR_ENABLED = False
LOG_LEVEL = "INFO"
