#!lua flags=allow-oom
-- needs: ledger/clock, streams/groups
-- Make a group's oldest parked entries due. Their copies then last until they are acknowledged.
--
-- Arguments: stream, group, most entries
-- Reply:     how many. A lost reply costs only that count.
-- Writes:    due:, parked:, parked-entry:, parked-result:, parked-of:

local group = find_group(take(), take())
local ids = redis.call('ZRANGE', group.parked, digits(now), '(inf', 'BYSCORE', 'LIMIT', 0, take())
for _, id in ipairs(ids) do
  keep_copy(group, id, 'inf')
  redis.call('ZADD', group.due, UNREAD, id)
end
return #ids
