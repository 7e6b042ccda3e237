"""Reading what the stages need of an asset. Each read is one short snapshot."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection

from brimcast_service.operations.assets.rows import learnable_rows, rows_from, views_of
from brimcast_service.store import archive, assets, checkpoints, portfolios, score_days, versions
from brimcast_service.store.archive import Deciles
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.blocks import Block, View, Viewed
from brimcast_service.store.checkpoints import StoredCheckpoint
from brimcast_service.store.database import Database
from brimcast_service.store.score_days import OpenDay, Sums
from brimcast_service.store.series import read_blocks
from brimcast_service.store.versions import StoredFit

# An asset with no checkpoint is read along with others only if it has no more steps than this.
_SHORT = 2000
# A refresh scores up to so many days, and leaves more to upkeep, which takes so many at a time.
_DAYS_IN_A_REFRESH, _DAYS_IN_UPKEEP = 3, 30


class Unscored(NamedTuple):
    """Days whose forecasts the readings have passed, with those forecasts and the total so far."""

    days: Sequence[OpenDay] = ()
    forecasts: Sequence[Deciles] = ()
    total: Sums = Sums()
    has_more: bool = False


class Source(NamedTuple):
    """An asset, with what was stored of it at one moment."""

    asset: AssetRecord
    # All of them, or only those of its checkpoint's tail. None where they have not been read, or there are none.
    blocks: list[Block] | None
    is_whole: bool
    checkpoint: StoredCheckpoint | None
    # Only with all its blocks.
    fit: StoredFit | None
    last_issued: Deciles | None = None
    unscored: Unscored = Unscored()
    # How many steps will be forecast, if not those of its settings.
    horizon: int | None = None
    # Whether it is in a portfolio.
    is_member: bool = False

    @property
    def steps_ahead(self) -> int:
        return self.horizon or self.asset.settings.horizon

    @property
    def view(self) -> View:
        assert self.asset.view is not None
        return self.asset.view

    def whole_rows(self) -> Viewed:
        assert self.is_whole and self.blocks is not None
        return learnable_rows(self.view, self.blocks, self.asset)

    def tail_rows(self, start: assets.Start) -> Viewed:
        assert self.blocks is not None
        heeded = set(self.view.covariates).difference(self.asset.settings.ignored_covariates)
        return rows_from(self.view.with_covariates(heeded), self.blocks, self.asset, start)


def tails_of(connection: Connection, records: Sequence[AssetRecord]) -> list[Source]:
    """What forecasts of these assets need, each from its checkpoint on. A short one is read whole."""
    found = checkpoints.valid(connection, [asset.id for asset in records])
    views = views_of(asset for asset in records if asset.settings.members is None)
    short = [view for view in views if view.series_id not in found and view.length <= _SHORT]
    tails = read_blocks(connection, [view for view in views if view.series_id in found], checkpoints.TAIL_BLOCKS)
    wholes = read_blocks(connection, short)
    fits = versions.latest_fits(connection, list(wholes)) if wholes else {}
    blocks = tails | wholes
    return [
        Source(asset, blocks.get(asset.id), asset.id in wholes, found.get(asset.id), fits.get(asset.id))
        for asset in records
    ]


def whole_of(connection: Connection, asset: AssetRecord) -> Source:
    """The same with all of an asset's rows."""
    return Source(
        asset,
        read_blocks(connection, views_of([asset])).get(asset.id),
        True,
        checkpoints.valid(connection, [asset.id]).get(asset.id),
        versions.latest_fits(connection, [asset.id]).get(asset.id),
    )


def read_tails(database: Database, ids: Collection[UUID]) -> list[Source]:
    """What refreshes need of those of the assets that still exist."""
    with database.snapshot() as connection:
        records = assets.by_ids(connection, ids)
        tails = tails_of(connection, records)
        issued, unscored = _last_issued(connection, records), _unscored(connection, ids)
        members = _members_among(connection, records)
    return [
        source._replace(
            last_issued=issued.get(source.asset.id),
            unscored=unscored.get(source.asset.id, Unscored()),
            is_member=source.asset.id in members,
        )
        for source in tails
    ]


def read_whole(database: Database, asset_id: UUID, is_upkeep: bool = False) -> Source | None:
    """An asset with all its rows, unless it has been deleted."""
    with database.snapshot() as connection:
        for asset in assets.by_ids(connection, [asset_id]):
            unscored = _unscored_of(connection, asset_id, is_upkeep)
            last_issued = _last_issued(connection, [asset]).get(asset_id)
            is_member = bool(_members_among(connection, [asset]))
            return whole_of(connection, asset)._replace(last_issued=last_issued, unscored=unscored, is_member=is_member)
    return None


def without_rows(connection: Connection, asset: AssetRecord, is_upkeep: bool) -> Source:
    """A portfolio, which has no model, with the days that wait to be scored."""
    return Source(asset, None, False, None, None, unscored=_unscored_of(connection, asset.id, is_upkeep))


def _unscored_of(connection: Connection, asset_id: UUID, is_upkeep: bool) -> Unscored:
    if is_upkeep:
        return _backlog(connection, asset_id)
    return _unscored(connection, [asset_id]).get(asset_id, Unscored())


def _members_among(connection: Connection, records: Sequence[AssetRecord]) -> set[UUID]:
    keys, tags = {asset.key for asset in records}, {tag for asset in records for tag in asset.settings.tags}
    found = portfolios.memberships_of(connection, keys, tags)
    return {asset.id for asset in records if any(one.takes_in([asset.key], asset.settings.tags) for one in found)}


def _last_issued(connection: Connection, records: Sequence[AssetRecord]) -> dict[UUID, Deciles]:
    return archive.deciles_by_asset(connection, [asset.forecast_id for asset in records if asset.forecast_id])


def _unscored(connection: Connection, ids: Collection[UUID]) -> dict[UUID, Unscored]:
    ripe = score_days.open_days(connection, ids, only_ripe=True)
    few = [asset_id for asset_id, days in ripe.items() if len(days) <= _DAYS_IN_A_REFRESH]
    forecasts, totals = score_days.open_forecasts(connection, few, only_ripe=True), score_days.totals(connection, few)
    found = {asset_id: Unscored(ripe[asset_id], forecasts[asset_id], totals[asset_id]) for asset_id in few}
    return dict.fromkeys(ripe, Unscored(has_more=True)) | found


def _backlog(connection: Connection, asset_id: UUID) -> Unscored:
    ripe = score_days.open_days(connection, [asset_id], only_ripe=True)[asset_id]
    if not ripe:
        return Unscored()
    days = ripe[:_DAYS_IN_UPKEEP]
    forecasts = score_days.open_forecasts(connection, [asset_id], only_ripe=True, last=days[-1].day)[asset_id]
    return Unscored(days, forecasts, score_days.totals(connection, [asset_id])[asset_id], len(ripe) > len(days))
