#!lua flags=allow-oom
-- needs: ledger/clock, streams/copies, streams/groups
-- Take the expiry off some of a group's parked copies, and forget those that have expired. An
-- entry's old expiry serves as its position.
--
-- Arguments: stream, group, the rank at which to begin, most entries
-- Reply:     the rank at which to go on, or nothing at the end
-- Writes:    parked:, parked-entry:, parked-result:, parked-of:

local group, rank, most = group_keys(take(), take()), tonumber(take()), tonumber(take())
local ids = redis.call('ZRANGE', group.parked, rank, rank + most - 1)
redis.call('PERSIST', group.parked)
for _, id in ipairs(ids) do
  local fields = copied_fields(group, id)
  if fields then
    local entry, result, path = copy_keys(group, id)
    redis.call('PERSIST', entry)
    redis.call('PERSIST', result)
    if round_of(fields) then
      local copies = key('parked-of', round_of(fields))
      redis.call('ZADD', copies, 0, path)
      redis.call('ZREMRANGEBYSCORE', copies, '(0', digits(now))
      redis.call('PERSIST', copies)
    end
    rank = rank + 1
  else
    drop_copy(group, id)
  end
end
return #ids == most and rank
