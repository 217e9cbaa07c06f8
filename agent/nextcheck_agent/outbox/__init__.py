"""The outbox: batches and the sources' positions, kept in SQLite until the server has acknowledged them."""
