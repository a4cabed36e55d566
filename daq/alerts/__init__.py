"""Notifications of alarms and other faults. docs/alerts.md describes them for users."""
