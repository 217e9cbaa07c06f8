"""How much risk to accept, and how much margin a design has."""
