"""The database: its tables, its migrations, and the queries on them."""
