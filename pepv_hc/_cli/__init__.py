"""The command ``pepv-hc``."""
