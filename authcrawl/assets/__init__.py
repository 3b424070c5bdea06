"""From what pages name, and what those addresses gave, to each page's signed list of assets."""
