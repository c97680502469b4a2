"""The reports on a mix, a hedge and a choice of projects, which share one layout."""
