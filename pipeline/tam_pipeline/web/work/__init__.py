"""The work behind the routes: the jobs, what each costs, and the thread or process it runs in."""
