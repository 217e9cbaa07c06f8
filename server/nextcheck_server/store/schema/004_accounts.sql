-- People who log in, and tokens for programs. Only hashes are kept, and no view shows them.
CREATE TABLE accounts (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    is_token INTEGER NOT NULL,
    hash TEXT NOT NULL UNIQUE,
    made_us INTEGER NOT NULL
);
