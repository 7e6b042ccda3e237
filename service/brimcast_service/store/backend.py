"""The settings and the stores, as one process holds them."""

from brimcast_service.settings import Settings
from brimcast_service.store.database import Database
from brimcast_service.store.jobs import JobStore
from brimcast_service.store.keys import KeyStore
from brimcast_service.store.models import ModelStore
from brimcast_service.store.queue import Queue


class Backend:
    """One database with the stores over it. Threads may share it, but forked processes may not."""

    def __init__(self, settings: Settings, kept_connections: int = 10) -> None:
        self.settings = settings
        self.database = Database(settings.database_url.get_secret_value(), kept_connections)
        self.models = ModelStore(self.database)
        self.jobs = JobStore(self.database)
        self.queue = Queue(self.database, settings)
        self.keys = KeyStore(self.database)
