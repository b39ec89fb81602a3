"""Runs on a cluster of separate hosts, whose links fail. See docs/clusters.md."""
