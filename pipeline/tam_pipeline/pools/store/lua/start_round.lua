#!lua flags=allow-oom
-- needs: ledger/arguments, ledger/clock, ledger/memory, ledger/uploads, pools/pool, pools/steps
-- needs: rounds/states, rounds/submissions
-- Store a pool's next round, under a lease of the process that chose it. From here on it is a round
-- like any other: if that process dies, it goes to the queue.
--
-- Arguments: name, then its run, rounds, changes and tasks as claimed, "1" if the round is partial,
--            the lease's token, the Celery worker's name, lease in microseconds,
--            then the round as for rounds/submit.lua
-- Verdicts:  "ok", "outdated" if the pool has had another round since, "full" or "upload lost"

local name, pool_run, rounds, seen = take(), take(), tonumber(take()), tonumber(take())
local tasks, partial = tonumber(take()), take() == '1'
local token, holder, lease = take(), take(), take()
local round = take_submission()
local id, run = round.id, round.run

local LATEST_ROUNDS, OFFER_BYTES = 20, 1000

local function refusal()
  if pool.run ~= pool_run or pool.rounds ~= rounds then
    return 'outdated'
  elseif round.reserve + #round.packed + OFFER_BYTES * round.tasks > free_bytes() then
    return 'full'
  elseif not arrived(round.packed, run, round.size) then
    return 'upload lost'
  end
end

return in_pool(name, function()
  if redis.call('HGET', key('round', id), 'run') == run then
    return 'ok'
  end
  local verdict = refusal()
  if verdict then
    redis.call('UNLINK', key('upload', run))
    return verdict
  end
  store_submission(round, 'pool', 'running',
    'attempts', '1', 'started', digits(now + 1), 'token', token, 'holder', holder)
  reindex({ round }, nil, 'running')
  redis.call('HSET', key('holdings'), token, id)
  redis.call('ZADD', key('leases'), digits(now + lease), token)
  count('accepted', 1)
  count('reserved', round.reserve)

  pool.round, pool.rounds = { id = id, run = run, tasks = tasks, partial = partial }, rounds + 1
  pool.seen, pool.last_round, pool.next_round, pool_edited = seen, now, now + pool.every, true
  redis.call('ZADD', key('pools-due'), digits(now + lease), name)
  redis.call('LPUSH', part('rounds'), id)
  redis.call('LTRIM', part('rounds'), 0, LATEST_ROUNDS - 1)
  return 'ok'
end)
