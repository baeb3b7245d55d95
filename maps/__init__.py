"""Built-in maps, routes and scenarios. Data only."""
