#!lua flags=no-writes
-- needs: ledger/lists, streams/copies, streams/groups
-- Read a page of a group's parked entries, in the order in which they were parked.
--
-- Arguments: stream, group, the position after which to begin, most entries
-- Reply:     for each {position, entry, its "id", "state", "pool" and "run", why it was parked, when}

local group, rows = find_group(take(), take()), {}
local found = redis.call('ZRANGE', group.parked, '(' .. take(), '(inf', 'BYSCORE', 'LIMIT', 0, take(),
  'WITHSCORES')
for i = 1, #found, 2 do
  local id = found[i]
  local fields = named(copied_fields(group, id) or {})
  local note = redis.call('HMGET', copy_keys(group, id), 'reason', 'at')
  rows[#rows + 1] = fields.id and { digits(found[i + 1]), id, fields.id, fields.state,
    fields.pool or '', fields.run or '', note[1], note[2] }
end
return rows
