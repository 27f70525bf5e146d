"""The parts of a report. Each function gives a Section, empty if it has nothing to show."""
