import click


@click.command("alert")
def alert() -> None:
    raise NotImplementedError
