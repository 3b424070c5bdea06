"""From the text and the addresses of pages to the words and keys under which they are indexed."""
