"""The named laws, one to a file."""
