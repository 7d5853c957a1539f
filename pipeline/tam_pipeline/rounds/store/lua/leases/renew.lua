#!lua flags=allow-oom
-- needs: ledger/clock, rounds/leases, rounds/records
-- A Celery worker's heartbeat: it renews its leases and learns which work is now pointless.
-- A lease that has expired but was not yet reaped is renewed too, as after an outage. Each stall
-- doubles a round's lease, so that a machine which keeps stalling can still finish it.
--
-- Arguments: Celery worker's name, its processes (0 when it leaves), lease in microseconds,
--            then for each lease: token, the id of the round being solved (or "")
-- Reply:     the tokens whose round was cancelled or taken over
-- Writes:    leases, celery-workers, and what a refund writes

local name, processes, lease = take(), take(), take()
local lost, MAX_DOUBLINGS = {}, 4

if processes == '0' then
  redis.call('HDEL', key('celery-workers'), name)
else
  redis.call('HSET', key('celery-workers'), name, digits(now) .. ' ' .. processes)
end

while more() do
  local token, id = take(), take()
  refund(token)
  local round = id ~= '' and read(id, 'state', 'token', 'stalls') or {}
  local length = lease * 2 ^ math.min(round.stalls or 0, MAX_DOUBLINGS)
  redis.call('ZADD', key('leases'), 'XX', 'GT', digits(now + length), token)
  if id ~= '' and (round.state ~= 'running' or round.token ~= token) then
    lost[#lost + 1] = token
  end
end
return lost
