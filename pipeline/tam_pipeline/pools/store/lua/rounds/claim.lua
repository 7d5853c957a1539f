#!lua flags=allow-oom
-- needs: ledger/clock, pools/fronts, pools/long_steps, pools/memory, pools/pool, pools/schedule
-- needs: pools/steps
-- Lease the pool that has been due for longest. The lease only saves work: finish_round.lua is what
-- keeps a pool to one round at a time. If a reply is lost, that pool waits until its lease is over.
--
-- Arguments: lease in microseconds, how many free workers to send along, and then the run of a pool
--            whose queues the process knows, with the last change that it has seen
-- Verdicts:  "idle", or "look" with ClaimedPool of rounds.py, the first HSCAN of "free", and the
--            News of those queues if it is that pool

local lease, scan, known_run, position = take(), take(), take(), take()
local REVIEW_INTERVAL = 10 * SECOND -- between the rounds that tell who was outranked

local name = first_due(key('pools-due'), now)
if not name then
  return { 'idle' }
end

local function postpone(microseconds)
  redis.call('ZADD', key('pools-due'), digits(now + microseconds), name)
end

local reply = in_pool(name, function()
  if not pass_deadlines() then
    return 'busy'
  elseif pool.paused then
    pool.held_back = nil
    release_pool(pool.changes)
    return 'idle'
  end
  -- A claim that was never ended may have needed longer, or have killed its process.
  if pool.claims >= 3 then
    count_failure('the processes that chose its round died or took too long')
  end
  pool.claims, pool.seen, pool_edited = pool.claims + 1, pool.changes, true
  postpone(lease * math.min(pool.claims, 20))
  local room, held_back = room_for_offers()
  local reviews = now > (pool.reviewed or 0) + REVIEW_INTERVAL
  pool.held_back, pool.reviewed = held_back[1] and held_back, reviews and now or pool.reviewed
  return 'look', { name = name, run = pool.run, rounds = pool.rounds, changes = pool.changes, at = now,
    failing = pool.failing, queues = pool.queues, terms = redis.call('GET', part('terms')),
    room_bytes = room, held_back = held_back, reviews_ranks = reviews }
end, resume)

if reply[1] == 'look' then
  reply[3] = redis.call('HSCAN', part('free'), 0, 'COUNT', scan)
  local news = pool.run == known_run and read_news(position)
  reply[4] = news and cmsgpack.pack(news) or nil
elseif reply[1] == 'no pool' then
  redis.call('ZREM', key('pools-due'), name)
elseif reply[1] == 'busy' then
  postpone(0) -- behind the other pools that are due
end
wake_for_pools()
return reply
