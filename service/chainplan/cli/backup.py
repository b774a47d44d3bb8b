"""`chainplan backup`, `restore` and `verify`."""

import contextlib
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from chainplan.cli.failures import ExitStatus
from chainplan.cli.option_groups import with_option_groups
from chainplan.model.errors import NotFoundError, invalid
from chainplan.server.settings import NatsAccess

if TYPE_CHECKING:
    from chainplan.broker.backup_file import Contents
    from chainplan.broker.connection import BrokerSettings

Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class StoreAccess(NatsAccess):
    data_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            envvar="CHAINPLAN_DATA_DIR",
            help="An embedded broker's store, running or not.  [default: ~/.local/share/chainplan]",
        ),
    ] = None
    nats_binary: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="CHAINPLAN_NATS_BINARY", help="Your own nats-server, to open it with."),
    ] = None


@with_option_groups
def backup(file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write.")], store: StoreAccess) -> None:
    """Save every chain, with its history and the events that it has yet to apply. The service may keep running."""
    from chainplan.broker.backup import back_up

    if file.exists() and not file.is_file():
        raise invalid(str(file), "is a folder or a device; name a file")
    contents = _run(store, lambda broker: back_up(broker, file), must_exist=True)
    typer.echo(f"Saved {_describe(contents)} to {file}.")


@with_option_groups
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `chainplan backup` wrote.")],
    store: StoreAccess,
    erase: Annotated[
        bool, typer.Option("--replace", help="First erase what the store holds. Its replicas must be stopped.")
    ] = False,
) -> None:
    """Load a backup into a store that has not been used: an embedded one, a server or a cluster."""
    from chainplan.broker.restore import restore as load

    contents = _run(store, lambda broker: load(broker, file, replace=erase), must_exist=False)
    typer.echo(f"Restored {_describe(contents)}.")


@with_option_groups
def verify(
    store: StoreAccess,
    repair: Annotated[bool, typer.Option("--repair", help="Mend what can be mended, as the service does.")] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Also go on without what is lost. This cannot be undone.")
    ] = False,
) -> None:
    """Read the whole store, and say what is damaged and what to do about it. The service may keep running."""
    from chainplan.analysis.wording import counted
    from chainplan.broker import maintenance
    from chainplan.broker.integrity.findings import WayOut

    report = _run(
        store, lambda broker: maintenance.verify(broker, repair=repair, accept_loss=accept_loss), must_exist=True
    )
    done = {WayOut.MEND: "Mended", WayOut.NONE: "Noted"}
    for finding in report.repaired:
        typer.echo(f"{done.get(finding.way_out, 'Loss accepted')}: {finding.text}.")
    ways_out = {
        WayOut.MEND: "The service mends this when it connects, and so does --repair.",
        WayOut.REBUILD: "A running service plans the chain again, from that revision and the event log.",
        WayOut.ACCEPT: "Restore a backup, or go on without it by --accept-loss.",
        WayOut.NONE: "No chain is affected, and nothing need be done.",
    }
    for finding in report.remaining:
        typer.echo(f"Damaged: {finding.text}.\n  {ways_out[finding.way_out]}")
    left = {finding.way_out for finding in report.remaining} - {WayOut.NONE}
    if not left:
        typer.echo(f"Checked {counted(report.chains, 'chain')} and the event log: they are whole.")
    elif not (accept_loss and left == {WayOut.REBUILD}):
        raise typer.Exit(ExitStatus.FAILURE)


def _run(store: StoreAccess, action: Callable[["BrokerSettings"], Awaitable[Result]], *, must_exist: bool) -> Result:
    import asyncio

    async def connected() -> Result:
        async with _broker(store, must_exist) as broker:
            return await action(broker)

    return asyncio.run(connected())


@contextlib.asynccontextmanager
async def _broker(store: StoreAccess, must_exist: bool) -> AsyncIterator["BrokerSettings"]:
    from chainplan.broker.embedded import EmbeddedSettings, broker_of_folder
    from chainplan.server.credentials import broker_settings
    from chainplan.server.startup import default_data_dir

    access = broker_settings(store)
    if access.url and not _prefers_folder(store):
        yield access
        return
    folder = store.data_dir or default_data_dir()
    if must_exist and not (folder / "jetstream").is_dir():
        raise NotFoundError(f"there is no store in {folder}; name one with --data-dir or --nats-url")
    embedded = EmbeddedSettings(
        data_dir=folder,
        port=0,
        binary=store.nats_binary,
        user=access.user,
        password=access.password,
        token=access.token,
    )
    async with broker_of_folder(embedded) as url:
        yield replace(access, url=url)


def _prefers_folder(store: StoreAccess) -> bool:
    """A flag wins over a variable. Between two variables the URL wins, as it does for `serve`."""
    if store.data_dir is None or store.data_dir == Path(os.environ.get("CHAINPLAN_DATA_DIR") or os.devnull):
        return False
    if store.nats_url != os.environ.get("CHAINPLAN_NATS_URL"):
        raise invalid("--data-dir, --nats-url", "name one store, not two")
    return True


def _describe(contents: "Contents") -> str:
    from chainplan.analysis.wording import counted

    revisions = sum(len(chain.revisions) for chain in contents.chains)
    counts = ((len(contents.chains), "chain"), (revisions, "revision"), (len(contents.events), "recent event"))
    return "{}, {} and {}".format(*(counted(*count) for count in counts))
