-- A round's record.
--
-- The keys of rounds, each after "<prefix>:"
--   round:<id>         hash    the record of a round; see round_record.py for its fields
--   input:<run>        string  the packed round, or the roster of a round that was opened
--   requests:<run>     hash    task id -> its request; see requests.lua
--   sets:<run>         hash    accepted set -> how many requests have it, while a round is open
--   withdrawals:<run>  set     tokens of the withdrawals done
--   result:<id>        string  the result as JSON (public)
--   results            stream  an entry each time that a round ends (public)
--   pool-rounds        stream  the same for the rounds of pools, which users do not consume
--   state:<state>      zset    the ids in that state, by the time they entered it; see queue.lua
--   listing:<state>    zset    "<block><id> <submitted>" of each round in a state; see listing.py
--   blocks             zset    each block's first time of submission, by its last
--   deadlines          zset    open rounds, by closing time
--   leases             zset    lease token, by expiry
--   holdings           hash    lease token -> the ids that it was given, space-separated
--   reaped:<token>     string  the ids that spent an attempt when that lease was reaped
--   celery-workers     hash    "<name>#<pid>" -> "<last seen> <processes>"
--   unreported         list    endings that Flower and the log have yet to hear of
--   purged             zset    ids, by the time of a purge that the archive has yet to apply
--   purged-runs        hash    run -> its last entry, while a stream has entries of a purged run
--   purge:<token>      string  the reply to a recent purge
--   pace:<10 s slot>   string  rounds done in that slot; with ":waited", their time in the queue

-- The named fields of a round, and its id. An absent field is false.
local function read(id, ...)
  local names = { ... }
  local values = redis.call('HMGET', key('round', id), ...)
  local round = { id = id }
  for i, name in ipairs(names) do
    round[name] = values[i]
  end
  return round
end
