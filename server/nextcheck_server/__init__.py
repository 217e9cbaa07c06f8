"""The edge server: ingest -> store -> assess -> alerts -> web."""
