import click


@click.command("fit")
def fit() -> None:
    raise NotImplementedError
