"""The REST service, its workers, the command line and the client. Only `brimcast_service.client` is public."""
