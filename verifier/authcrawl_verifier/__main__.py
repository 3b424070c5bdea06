from authcrawl_verifier.cli import main

main()
