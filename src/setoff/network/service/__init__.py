"""The operator's service: it takes intents, keeps the book in step with the record, and runs rounds."""
