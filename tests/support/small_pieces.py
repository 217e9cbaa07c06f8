"""Having a small table treated as a large one is: read in many blocks, sorted in many runs, and kept on disk."""

from nextcheck.tables import delimited, scratch, spool


def use_small_pieces(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 700)
    monkeypatch.setattr(scratch, "_MOST_BYTES_IN_MEMORY", 500)
    for name, size in {"_BYTES_IN_RUN": 900, "_ROWS_IN_PIECE": 7, "_ROWS_IN_STRETCH": 20}.items():
        monkeypatch.setattr(spool, name, size)
