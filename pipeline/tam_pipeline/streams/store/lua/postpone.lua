#!lua flags=allow-oom
-- needs: ledger/clock, ledger/lists, streams/acknowledging, streams/groups
-- Let go of an entry, which any member may read again after a delay. It stays unacknowledged.
--
-- Arguments: stream, group, entry, the delay in microseconds, the times that it has been postponed,
--            why
-- Reply:     nothing
-- Writes:    the stream, due:, failures:, error:

local group, id, delay, times = find_group(take(), take()), take(), take(), take()
if not group.last then
  return
end

local claimed = redis.call('XCLAIM', group.stream, group.name, POSTPONED, 0, id, 'JUSTID')
if #claimed > 0 or is_due_and_read(group, id) then
  local since = words(redis.call('HGET', group.failures, id) or '')[2] or digits(now)
  redis.call('HSET', group.failures, id, times .. ' ' .. since)
  redis.call('SET', group.error, take())
  redis.call('ZADD', group.due, digits(now + delay), id)
end
