"""Systems of parts. Each structure is a `Life`, so structures nest and any of them plugs into a policy."""
