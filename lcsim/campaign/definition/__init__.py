"""From a TOML file to cells and their draws."""
