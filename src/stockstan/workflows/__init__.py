"""What a command does from start to end: run its steps, and write their files and pages."""
