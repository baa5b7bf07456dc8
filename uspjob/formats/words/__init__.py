"""Where each header word lies in each format, and how a single word or a block of text is stored."""
