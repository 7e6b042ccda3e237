"""Commands that run the service."""

import gc
from typing import Annotated

import typer


def serve(
    host: Annotated[
        str, typer.Option(help="Any but a loopback address needs an API key, or --allow-anonymous.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Answer the network without a key.")
    ] = False,
) -> None:
    """Run the API and the console. Without BRIMCAST_BROKER_URL it runs jobs too."""
    # Start-up makes many objects and frees almost none, so collecting during it only costs time.
    gc.disable()
    from brimcast_service.serving import server
    from brimcast_service.settings import Settings

    # Without the flag, the environment decides.
    settings = Settings(allow_anonymous=True) if allow_anonymous else Settings()
    server.serve(settings, host, port)


def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes. By default one for each core.")] = None,
) -> None:
    """Run jobs through Celery and Redis."""
    from brimcast_service.serving.worker import work
    from brimcast_service.settings import Settings

    raise typer.Exit(work(Settings(), concurrency))


def migrate() -> None:
    """Bring the database up to date."""
    from brimcast_service.settings import Settings
    from brimcast_service.store import migrate as migration
    from brimcast_service.store.database import Database

    database = Database(Settings().database_url.get_secret_value())
    latest = migration.REVISIONS[-1]
    if migration.migrate(database):
        print(f"{database} was migrated to schema {latest}.")
    else:
        print(f"{database} already has schema {latest}.")
