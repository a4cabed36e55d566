"""From stored readings to results with uncertainties. docs/reports.md gives each formula."""
