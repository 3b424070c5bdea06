"""One procedure for each question. Every command, screen and evidence file is answered by one of them."""
