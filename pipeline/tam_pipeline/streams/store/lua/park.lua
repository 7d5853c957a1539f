#!lua flags=allow-oom
-- needs: ledger/clock, streams/groups
-- Copy an entry aside with its result, and acknowledge it.
--
-- Arguments: stream, group, entry, reason, retention in microseconds (unless a Celery worker has
--            recorded the one in force)
-- Reply:     whether the entry is parked or was purged. If not, the group does not hold it.
-- Writes:    the stream, due:, failures:, parked:, parked-entry:, parked-result:, parked-of:

local group, id, reason = find_group(take(), take()), take(), take()
local retention = redis.call('HGET', key('stats'), 'retention') or take()
local entry_copy, result_copy = copy_keys(group, id)
if not group.last then
  return 0
end

if redis.call('XACK', group.stream, group.name, id) == 0 and not is_due_and_read(group, id) then
  return redis.call('EXISTS', entry_copy)
end
drop_due(group, id)
local fields, result = load_entry(group, id)
if fields then
  redis.call('HSET', entry_copy, 'fields', cmsgpack.pack(fields), 'reason', reason, 'at', digits(now))
  if result and result ~= result_copy then
    redis.call('COPY', result, result_copy)
  end
  keep_copy(group, id, digits(now + retention))
end
return 1
