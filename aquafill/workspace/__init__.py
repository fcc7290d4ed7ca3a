"""What lies on disk: the ledger, the store and the releases. No other package deletes or renames a file."""
