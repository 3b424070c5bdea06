"""Crawls that workers on other machines fetch, through Redis and PostgreSQL."""
