"""The panel's first tab, where a study is made and run."""
