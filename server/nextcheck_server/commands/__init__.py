"""The subcommands of `nextcheck`. Each parses, calls one function and prints."""
