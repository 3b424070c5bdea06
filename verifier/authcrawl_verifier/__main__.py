from authcrawl_verifier._cli import main

main()
