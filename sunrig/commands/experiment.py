import click


@click.command("experiment")
def experiment() -> None:
    raise NotImplementedError
