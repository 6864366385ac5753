"""One module a command. Each imports the heavy packages only when it runs, so help is quick."""
