#!lua flags=allow-oom
-- needs: ledger/clock, rounds/closing, rounds/leases, rounds/queue
-- Set right what time has overtaken: expired leases, passed deadlines, lost wake-ups.
--
-- Arguments: "1" if leases may be taken over, attempts allowed
-- Reply:     {the ids requeued, endings to report}. A lost reply costs only those log lines.
-- Writes:    round:, state:, results, leases, holdings, deadlines, celery-workers,
--            stats, unreported, reaped:

local take_over, allowed = take() == '1', take()
local requeued = {}

local function overdue(zset)
  return redis.call('ZRANGE', key(zset), 0, digits(now), 'BYSCORE', 'LIMIT', 0, 100)
end

for _, token in ipairs(take_over and overdue('leases') or {}) do
  local first = #requeued + 1
  for _, round in ipairs(held_by(token)) do
    fail_attempt(round, 'the Celery worker that held it died or stopped answering', allowed)
    if round.state == 'queued' then
      requeued[#requeued + 1] = round.id
    end
  end
  drop_lease(token)
  redis.call('SET', key('reaped', token), table.concat(requeued, ' ', first), 'EX', 3600)
end

for _, id in ipairs(overdue('deadlines')) do
  read_open(id)
  redis.call('ZREM', key('deadlines'), id)
end

wake_workers()

local celery_workers = redis.call('HGETALL', key('celery-workers'))
for i = 1, #celery_workers, 2 do
  if celery_workers[i + 1]:match('%d+') + 60 * SECOND < now then
    redis.call('HDEL', key('celery-workers'), celery_workers[i])
  end
end

return { requeued, redis.call('LPOP', key('unreported'), 1000) or {} }
