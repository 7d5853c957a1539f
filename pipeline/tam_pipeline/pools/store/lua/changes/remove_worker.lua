#!lua flags=allow-oom
-- needs: ledger/clock, pools/long_steps, pools/pool, pools/schedule, pools/steps, pools/workers
-- Remove a worker, and cancel their open assignments. Their record is kept for the retention, and
-- for good if they are blocked or have a quota.
--
-- Arguments: name, worker, token of this request
-- Verdicts:  "ok" or "no worker"

local name, id, token = take(), take(), take()

return in_pool(name, function()
  if is_replay(token) then
    return 'ok'
  elseif not get_worker(id) then
    return 'no worker'
  end
  remember(token)
  local worker = edit('workers', id)
  worker.removed, worker.profile = true, nil
  redis.call('ZREM', part('joined'), id)
  redis.call('ZREM', part('worker-ids'), id)
  if not worker.blocked and not worker.quota then
    redis.call('ZADD', part('left'), digits(now), id)
    set_timer(now + SECOND)
  end
  begin({ kind = 'clear_worker', worker = id })
  return 'ok'
end)
