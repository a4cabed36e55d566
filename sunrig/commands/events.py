from sunrig.commands.export import events

__all__ = ["events"]
