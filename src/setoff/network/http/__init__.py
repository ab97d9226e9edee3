"""The service over HTTP: its guards, its routes, and the server."""
