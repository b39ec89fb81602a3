"""How parameters become attitudes."""
