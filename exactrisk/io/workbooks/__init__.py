"""Spreadsheets. `book` gives their sheets as tables; the other modules each know one file format."""
