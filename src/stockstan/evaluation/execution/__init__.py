"""One executor for every command that runs many fits."""
