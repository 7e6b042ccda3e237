"""`brimcast keys`."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from brimcast_service.store.keys import KeyStore

app = typer.Typer(
    help="Create, list and revoke API keys. Once one exists, every /v1 route needs one.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _store() -> "KeyStore":
    from brimcast_service.settings import Settings
    from brimcast_service.store.database import Database
    from brimcast_service.store.keys import KeyStore
    from brimcast_service.store.migrate import migrate

    database = Database(Settings().database_url.get_secret_value())
    migrate(database)
    return KeyStore(database)


@app.command()
def create(
    name: Annotated[str, typer.Option(help="What the key is for.")] = "unnamed",
    scope: Annotated[
        Literal["read", "write"], typer.Option(help="A read key can also forecast, but stores nothing.")
    ] = "write",
) -> None:
    """Print a new key. It is stored hashed, so it is shown only now."""
    key_id, secret = _store().create(name[:200], scope)
    print(secret)
    print(f"This is key {key_id}, with the {scope} scope. Keep it now: it cannot be shown again.", file=sys.stderr)


@app.command("list")
def list_keys() -> None:
    """Show each key's id, name, scope and state."""
    from brimcast_service.cli.terminal import print_table

    rows = [
        {
            "id": key.id,
            "name": key.name,
            "scope": key.scope,
            "created": f"{key.created_at:%Y-%m-%d}",
            "state": "revoked" if key.revoked_at else "active",
        }
        for key in _store().all()
    ]
    print_table("API keys" if rows else "There is no key, so the service answers on loopback only.", rows)


@app.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID", help="As `brimcast keys list` shows it.")]) -> None:
    """Stop a key from working, at once."""
    _store().revoke(key_id)
    print(f"Key {key_id} is revoked.")
