#!lua flags=allow-oom
-- needs: ledger/arguments, ledger/clock, pools/pool, pools/steps, rounds/records
-- Lease the pool that has been due for longest. The lease only saves work: start_round.lua is what
-- keeps a pool to one round. If a reply is lost, that pool waits until its lease is over.
--
-- Arguments: lease in microseconds, how many free workers to send along
-- Verdicts:  "idle"; "look" with ClaimedPool in ledger/pools/rounds.py, and the first HSCAN of
--            "free"; or "done" with {pool, round id} if a result awaits its offers

local lease, scan = take(), take()
local name = first_due(key('pools-due'), now)
if not name then
  return { 'idle' }
end

local function postpone(microseconds)
  redis.call('ZADD', key('pools-due'), digits(now + microseconds), name)
end

-- The process that started the round has not seen it through, or is still solving it.
local function follow_round()
  local round = read(pool.round.id, 'state', 'error')
  if round.state == 'done' and redis.call('EXISTS', key('result', round.id)) == 1 then
    postpone(lease)
    return 'done', { name, round.id }
  elseif round.state == 'queued' or round.state == 'running' then
    postpone(SECOND / 4)
  else
    local cause = (round.error or '') ~= '' and round.error or 'it is gone from Redis'
    release_pool(pool.seen, true, 'round ' .. round.id .. ' made no offers: ' .. cause)
  end
  return 'idle'
end

local reply = in_pool(name, function()
  if pool.round then
    return follow_round()
  elseif not expire_overdue() then
    return 'busy'
  end
  -- A claim that was never ended may have needed longer, or have killed its process.
  if pool.claims >= 3 then
    count_failure('the processes that chose its round died or took too long')
  end
  pool.claims, pool.seen, pool_edited = pool.claims + 1, pool.changes, true
  postpone(lease * math.min(pool.claims, 20))
  return 'look', { name = name, run = pool.run, rounds = pool.rounds, changes = pool.changes,
    tasks = pool.tasks, at = now, failing = pool.failing, openings = pool.openings,
    queues = redis.call('HLEN', part('queues')),
    history = redis.call('INFO', 'replication'):match('master_replid:(%x+)'),
    terms = redis.call('GET', part('terms')) }
end)

if reply[1] == 'look' then
  reply[3] = redis.call('HSCAN', part('free'), 0, 'COUNT', scan)
elseif reply[1] == 'no pool' then
  redis.call('ZREM', key('pools-due'), name)
elseif reply[1] == 'busy' then
  postpone(0) -- behind the other pools that are due
end
wake_for_pools()
return reply
