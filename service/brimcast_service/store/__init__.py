"""SQL, on SQLite or PostgreSQL. Nothing outside this package writes a query."""
