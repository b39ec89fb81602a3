"""The lcsim command."""
