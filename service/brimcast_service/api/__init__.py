"""HTTP only. A route parses, calls one operation and formats. A plain read or delete calls the store itself."""
