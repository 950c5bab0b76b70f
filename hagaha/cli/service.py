"""The commands that run the service and look after its data."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hagaha.cli import options
from hagaha.errors import InputError

if TYPE_CHECKING:
    from hagaha.service.config import Config

app = typer.Typer()

_DATA = Path("hagaha-data")


def _hosts(names: list[str] | None) -> list[str] | None:
    from hagaha.exchange.hosts import AllowedHosts

    try:
        AllowedHosts(names or ())
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    return names


Data = Annotated[Path, typer.Option(metavar="DIR", envvar="HAGAHA_DATA", help="The data folder.")]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="HAGAHA_DATABASE",
        help="postgresql://user@host/name. By default SQLite, in the data folder.",
    ),
]
AnyIndex = Annotated[
    Path | None, typer.Option(help="Without one, pages are recognised but not corrected.")
]
Lm = Annotated[str, typer.Option(metavar="auto|ngram|none|NAME|FOLDER", help="Rescores the beams.")]
FetchFrom = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HOST[:PORT]",
        callback=_hosts,
        help="A host from which IIIF manifests and images may be fetched.",
    ),
]
Rounds = Annotated[int | None, typer.Option(min=1, help="At most this many rounds of fine-tuning.")]


@app.command()
def serve(
    data: Data = _DATA,
    index: AnyIndex = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name by which browsers reach the service."),
    ] = None,
    database: DatabaseUrl = None,
    model: options.Model = "auto",
    lm: Lm = "auto",
    training_rounds: Rounds = None,
    fetch_from: FetchFrom = None,
    scheduler: options.Scheduler = None,
    workers: Annotated[int, typer.Option(min=0, help="0 leaves jobs to `hagaha worker`.")] = 1,
) -> None:
    """Run the service: submit pages, review them, train, export."""
    from hagaha.service import serve as running

    config = _config(data, database, index, model, lm, training_rounds, scheduler, fetch_from)
    running.serve(config, host, port, names=allow_host or [], workers=workers)


@app.command()
def worker(
    data: Data = _DATA,
    index: AnyIndex = None,
    database: DatabaseUrl = None,
    model: options.Model = "auto",
    lm: Lm = "auto",
    training_rounds: Rounds = None,
    fetch_from: FetchFrom = None,
    scheduler: options.Scheduler = None,
    supervised: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run a service's jobs, beside its own worker or on another machine."""
    from hagaha.service.processes import work

    config = _config(data, database, index, model, lm, training_rounds, scheduler, fetch_from)
    work(config, supervised=supervised)


@app.command()
def backup(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="ARCHIVE", help="The zip file to write.")
    ],
    data: Data = _DATA,
    database: DatabaseUrl = None,
) -> None:
    """Write the service's database and files to one archive. It may be running."""
    from hagaha.service.backup import back_up

    print(f"{output}: {back_up(_config(data, database), output)}")


@app.command()
def restore(
    archive: Annotated[Path, typer.Argument(help="Made by `hagaha backup`.")],
    data: Data = _DATA,
    database: DatabaseUrl = None,
) -> None:
    """Unpack a backup into an empty data folder and an empty database."""
    from hagaha.service import backup as backups

    print(f"{data}: {backups.restore(_config(data, database), archive)}")


@app.command("reset-password")
def reset_password(
    name: Annotated[str, typer.Argument(help="The account.")],
    data: Data = _DATA,
    database: DatabaseUrl = None,
) -> None:
    """Print a new password for someone who has forgotten theirs."""
    from hagaha.service import accounts
    from hagaha.service.database import Database

    if not data.is_dir():
        raise typer.BadParameter(f"{data} is no data folder", param_hint="--data")
    with closing(Database(_config(data, database))) as opened:
        opened.migrate()
        print(accounts.reset_password(opened, name))


def _config(
    data: Path,
    database: str | None,
    index: Path | None = None,
    model: str = "auto",
    lm: str = "auto",
    rounds: int | None = None,
    scheduler: str | None = None,
    fetch_from: list[str] | None = None,
) -> "Config":
    from hagaha.service.config import Config

    return Config(
        data=data.resolve(),
        database_url=database,
        index=index,
        model=model,
        lm=lm,
        training_rounds=rounds,
        fetch_from=tuple(fetch_from or ()),
        scheduler=scheduler or None,
    )
