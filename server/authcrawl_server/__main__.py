from authcrawl_server.cli import main

main()
