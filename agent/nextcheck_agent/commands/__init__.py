"""The subcommands of `nextcheck-agent`, one a file."""
