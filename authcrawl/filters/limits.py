"""What one document may cost. Reaching a limit is always recorded in the page's outcome."""

MIB = 2**20

# Measured after decompression. Whole manuals on one page, or in one PDF, stay under 20 MiB.
MAX_BODY_BYTES = 64 * MIB
TOO_LARGE = f"larger than the limit of {MAX_BODY_BYTES // MIB} MiB"

# A small PDF can unpack to any amount of text. This is some ten thousand printed pages.
MAX_TEXT_CHARACTERS = 32_000_000
# The title travels with every search result.
MAX_TITLE_CHARACTERS = 2_000
# The largest index pages of API manuals have a few tens of thousands.
MAX_LINKS = 100_000
# HTML parsing takes time in proportion to depth for every tag. Deeper elements are read as siblings.
MAX_NESTING = 4_096
# Documents inside documents, as by srcdoc. Each level parses its content once more.
MAX_EMBEDDING = 8
TOO_DEEP = f"documents embedded more than {MAX_EMBEDDING} deep were not read"

# Processor time, so that a busy machine does not change outcomes. Real documents need a tenth of it.
BASE_SECONDS = 15.0
SECONDS_PER_MIB = 3.0
# What a document can earn besides, by what it unpacks to and by the pages that are drawn for OCR.
MAX_EXTRA_SECONDS = 600.0
# For the patterns of --ignore-text, and as much again for each MiB of text. One that backtracks
# without end must not cost the page.
IGNORING_SECONDS = 2.0
# A filter that waits uses no processor time, so the clock stops it at this multiple.
WALL_CLOCK_FACTOR = 8
# Ordinary HTML takes some thirty times its size, so the largest body fits.
MAX_MEMORY_BYTES = 3_072 * MIB
