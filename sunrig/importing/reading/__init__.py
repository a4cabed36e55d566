"""From a file of any kind to a Table: its columns, and its rows with their times in UTC."""
