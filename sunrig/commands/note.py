import click


@click.command("note")
def note() -> None:
    raise NotImplementedError
