"""The guided tour of `authcrawl demo`, and the fictional site that it crawls."""
