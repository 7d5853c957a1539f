-- The pools' clock, which stands still in an outage, so that no deadline passes meanwhile.
--
-- Deadlines are stored in this time: `away` microseconds behind Redis's own. The Celery workers run
-- the timers several times a second, so a longer silence means that nobody could reach Redis.
--
--   <prefix>:pool-clock  hash  when Redis was last "seen", and how long it has been "away" in all
--
-- needs: ledger/clock

local SHORTEST_OUTAGE = 1.5 * SECOND

local last_seen, away = unpack(redis.call('HMGET', key('pool-clock'), 'seen', 'away'))
local silence = last_seen and now - last_seen or 0
away = (away or 0) + (silence > SHORTEST_OUTAGE and silence or 0)
local pool_time = now - away

-- Only the timers may `start` the clock: without them, silence would tell nothing.
local function note_presence(start)
  if silence > SECOND / 10 or (start and not last_seen) then
    redis.call('HSET', key('pool-clock'), 'seen', digits(now), 'away', digits(away))
    last_seen, silence = now, 0
  end
end
