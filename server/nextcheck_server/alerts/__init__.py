"""Telling people: `elements` and `gateways` see troubles, the `board` keeps their alerts, and `delivery` sends them."""
