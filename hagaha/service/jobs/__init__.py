"""Jobs: `queue` keeps them, `worker` runs them, and `tasks` says what each kind does."""
