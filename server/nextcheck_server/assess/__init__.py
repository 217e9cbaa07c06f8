"""From stored readings and records to each element's date. docs/dates.md explains the rules."""
