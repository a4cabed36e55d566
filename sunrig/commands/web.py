import click


@click.command("web")
def web() -> None:
    raise NotImplementedError


@click.command("passwd")
def passwd() -> None:
    raise NotImplementedError
