"""The TOML tables that describe one situation, and the world objects built from them."""
