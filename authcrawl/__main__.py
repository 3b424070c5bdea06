from authcrawl.cli import main

main()
