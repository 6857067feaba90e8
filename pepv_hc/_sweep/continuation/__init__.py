"""Joining the pairs at neighbouring values into branches, and finding where they meet."""
