"""The command line, one file per command. They only parse, call and print, and import late."""
