"""Policies: how often to inspect or replace, by cost or by downtime."""
