"""Who may see the plant, and who may change it."""
