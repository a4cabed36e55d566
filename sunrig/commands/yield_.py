import click


@click.command("yield")
def yield_() -> None:
    raise NotImplementedError
