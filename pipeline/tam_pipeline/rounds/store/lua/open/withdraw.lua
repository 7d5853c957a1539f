#!lua flags=allow-oom
-- needs: rounds/closing, rounds/request_totals, rounds/requests
-- Take one request out of a round that is still open.
--
-- Arguments: id, task id, token of this withdrawal
-- Reply:     "ok", "unknown", "closed" or "no such task"
-- Writes:    round:, requests:, sets:, withdrawals:, stats

local round, task, token = read_open(take()), take(), take()
if not round.state then
  return 'unknown'
end

local requests, withdrawals = key('requests', round.run), key('withdrawals', round.run)
if redis.call('SISMEMBER', withdrawals, token) == 1 then
  return 'ok'
elseif round.state ~= 'open' then
  return 'closed'
end

local request = redis.call('HGET', requests, task)
if not request then
  return 'no such task'
end
redis.call('HDEL', requests, task)
redis.call('SADD', withdrawals, token)
count_request(round, read_request(request), -1)
return 'ok'
