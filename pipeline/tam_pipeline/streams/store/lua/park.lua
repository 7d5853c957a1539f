#!lua flags=allow-oom
-- needs: ledger/clock, streams/acknowledging, streams/copies, streams/entries, streams/groups
-- Copy an entry aside with its result, and acknowledge it. The copy never expires.
--
-- Arguments: stream, group, entry, reason
-- Reply:     whether the entry is parked or was purged. If not, the group does not hold it.
-- Writes:    the stream, due:, failures:, parked:, parked-entry:, parked-result:, parked-of:

local group, id, reason = find_group(take(), take()), take(), take()
local entry_copy, result_copy, path = copy_keys(group, id)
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
  if round_of(fields) then
    redis.call('ZADD', key('parked-of', round_of(fields)), 0, path)
  end
  local _, position = last_parked(group)
  redis.call('ZADD', group.parked, digits(math.max(now, position + 1)), id)
end
return 1
