"""The bodies of requests and responses, by resource. Specs, options and reports come from the engine."""
