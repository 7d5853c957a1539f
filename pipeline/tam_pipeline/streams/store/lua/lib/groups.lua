-- Finding a consumer group and its keys.
--
-- An entry that a group has read and not acknowledged is pending in Redis's own list. The keys
-- below add to that list. <g> is "<stream>:<group>", and <e> is an entry's id.
--   due:<g>                zset    postponed and redelivered entries, by when they may be read.
--                                  Reading one moves that time on by the reader's takeover.
--   failures:<g>           hash    entry -> "<times postponed> <when first>"
--   error:<g>              string  why an entry was last postponed
--   pause:<g>              zset    receivers, by when members may deliver to them again, or inf
--   parked:<g>             zset    entries by a position that only grows, or inf once redelivered
--   parked-entry:<g>:<e>   hash    a copy: its packed fields, why it was parked and when
--   parked-result:<g>:<e>  string  the result that goes with that copy
--   parked-of:<round id>   zset    the "<g>:<e>" of each copy of that round's endings, in any order
--
-- needs: ledger/lists

local POSTPONED = 'postponed' -- the member under which such entries stay pending
local UNREAD = '0' -- the due time of a redelivered entry until it is read

local function group_keys(stream, name)
  local path = stream .. ':' .. name
  return { stream = key(stream), name = name, path = path, due = key('due', path),
    failures = key('failures', path), error = key('error', path), pause = key('pause', path),
    parked = key('parked', path) }
end

local function groups_of(stream)
  local exists, infos = redis.call('EXISTS', key(stream)) == 1, {}
  for i, fields in ipairs(exists and redis.call('XINFO', 'GROUPS', key(stream)) or {}) do
    infos[i] = named(fields)
  end
  return infos
end

-- A group's keys. It has `last`, the latest entry that it has read, only if it exists.
local function find_group(stream, name)
  local group = group_keys(stream, name)
  for _, info in ipairs(groups_of(stream)) do
    if info.name == name then
      group.last, group.read, group.lag = info['last-delivered-id'], info['entries-read'], info.lag
    end
  end
  return group
end
