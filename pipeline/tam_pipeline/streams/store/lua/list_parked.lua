#!lua flags=no-writes
-- needs: ledger/clock, streams/groups
-- Read a page of a group's parked entries, in the order in which they expire.
--
-- Arguments: stream, group, how many to skip, most entries
-- Reply:     for each {entry, its "id" field, its "state" field, reason, when it was parked}

local group, rows = find_group(take(), take()), {}
local ids = redis.call('ZRANGE', group.parked, digits(now), '(inf', 'BYSCORE', 'LIMIT', take(), take())
for _, id in ipairs(ids) do
  local fields = named(copied_fields(group, id) or {})
  local note = redis.call('HMGET', copy_keys(group, id), 'reason', 'at')
  rows[#rows + 1] = fields.id and { id, fields.id, fields.state, note[1], note[2] }
end
return rows
