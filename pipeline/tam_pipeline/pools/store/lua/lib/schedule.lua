-- When a pool is next attended to: for a round, or for its timers.
--
--   <prefix>:pools-due     zset  pools that may have something to offer, by when to look or a lease ends
--   <prefix>:pool-wake-up  list  at most one message, for which the Celery workers' processes wait
--   <prefix>:pool-timers   zset  pools by their earliest timer
--
-- needs: ledger/clock, pools/pool

local MAX_BACKOFF_SECONDS = 60
local wants_round = false

-- Has the pool's timers run at that time, or earlier.
local function set_timer(time)
  if not pool.timer or time < pool.timer then
    pool.timer, pool_edited = time, true
    redis.call('ZADD', key('pool-timers'), digits(time), pool.name)
  end
end

local function first_due(zset, time)
  return redis.call('ZRANGE', zset, '-inf', digits(time), 'BYSCORE', 'LIMIT', 0, 1)[1]
end

-- Notes a change after which something more might be offered.
local function want_round()
  pool.changes, wants_round, pool_edited = pool.changes + 1, true, true
end

-- The message carries nothing, so it may be lost or repeated.
local function wake_a_process()
  if redis.call('EXISTS', key('pool-wake-up')) == 0 then
    redis.call('LPUSH', key('pool-wake-up'), '')
  end
end

local function wake_for_pools()
  if first_due(key('pools-due'), now) then
    wake_a_process()
  end
end

-- While a pool is claimed, "seen" is set and "pools-due" holds its lease.
local function schedule_round()
  if not wants_round or pool.seen or pool.woken or pool.paused or pool.queues == 0
    or pool.room_units + pool.room_millionths == 0 then
    return
  end
  redis.call('ZADD', key('pools-due'), 'LT', digits(math.max(now, pool.next_round)), pool.name)
  if pool.next_round <= now then
    pool.woken = true
    wake_a_process()
  end
end

local function count_failure(cause)
  pool.failing, pool.failures, pool.error = pool.failing + 1, pool.failures + 1, cause
end

-- Ends the claim on the pool. `seen` is pool.changes as the claim found it.
local function release_pool(seen, again, cause)
  pool.seen, pool.woken, pool.claims, pool_edited = nil, nil, 0, true
  if cause then
    count_failure(cause)
    local seconds = math.min(2 ^ (pool.failing - 1), MAX_BACKOFF_SECONDS)
    pool.next_round = math.max(pool.next_round, now + seconds * SECOND)
  else
    pool.failing = 0
  end
  if pool.held_back then -- nothing announces that Redis has room again
    redis.call('ZADD', key('pools-due'), digits(math.max(now + SECOND, pool.next_round)), pool.name)
  else
    redis.call('ZREM', key('pools-due'), pool.name)
  end
  wants_round = again or cause or pool.changes ~= seen
end
