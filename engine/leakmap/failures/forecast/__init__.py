"""The rate at which each segment will fail, learned by predicting the log's later years from its earlier ones."""
