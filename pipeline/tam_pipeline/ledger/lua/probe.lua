#!lua flags=allow-oom
-- Do nothing. Redis refuses a script that may write whenever it refuses writes, and says why.
