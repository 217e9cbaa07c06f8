"""Copying each site's views to one PostgreSQL database."""
