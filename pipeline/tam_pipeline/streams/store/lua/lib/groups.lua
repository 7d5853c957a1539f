-- What the scripts of consumer groups share.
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

local POSTPONED = 'postponed' -- the member under which such entries stay pending
local UNREAD = '0' -- the due time of a redelivered entry until it is read

local function named(fields)
  local values = {}
  for i = 1, #fields, 2 do
    values[fields[i]] = fields[i + 1]
  end
  return values
end

local function words(text)
  local list = {}
  for word in text:gmatch('%S+') do
    list[#list + 1] = word
  end
  return list
end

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

local function copy_keys(group, id)
  local path = group.path .. ':' .. id
  return key('parked-entry', path), key('parked-result', path), path
end

local function copied_fields(group, id)
  local packed = redis.call('HGET', copy_keys(group, id), 'fields')
  return packed and cmsgpack.unpack(packed)
end

-- Only an ending has a round: its fields start with "id" and "run".
local function round_of(fields)
  return fields[3] == 'run' and fields[2]
end

-- The entry that was parked last, if any, and its position.
local function last_parked(group)
  local last = redis.call('ZRANGE', group.parked, '(inf', 0, 'BYSCORE', 'REV', 'LIMIT', 0, 1,
    'WITHSCORES')
  return last[1], tonumber(last[2] or 0)
end

local function drop_copy(group, id)
  local entry, result, path = copy_keys(group, id)
  local round_id = round_of(copied_fields(group, id) or {})
  if round_id then
    redis.call('ZREM', key('parked-of', round_id), path)
  end
  redis.call('ZREM', group.parked, id)
  redis.call('UNLINK', entry, result)
end

local function drop_due(group, id)
  redis.call('ZREM', group.due, id)
  redis.call('HDEL', group.failures, id)
end

-- A late word about an entry's earlier delivery must not touch its redelivery.
local function is_due_and_read(group, id)
  return (redis.call('ZSCORE', group.due, id) or UNREAD) ~= UNREAD
end

-- Returns how many of them were not acknowledged yet.
local function acknowledge(group, ids)
  local number = 0
  for _, id in ipairs(redis.call('EXISTS', group.due) == 1 and ids or {}) do
    if is_due_and_read(group, id) then
      number = number + 1
      redis.call('XACK', group.stream, group.name, id)
      drop_due(group, id)
      drop_copy(group, id)
    end
  end
  for first = 1, #ids, 1000 do -- Lua's stack is small
    local last = math.min(first + 999, #ids)
    number = number + redis.call('XACK', group.stream, group.name, unpack(ids, first, last))
  end
  return number
end

-- An entry's fields, and the key of its result if it has one. Nothing, if its round was purged.
local function with_result(fields)
  local round_id = round_of(fields)
  if not round_id then
    return fields
  elseif redis.call('HGET', key('round', round_id), 'run') == fields[4] then
    return fields, fields[6] == 'done' and key('result', round_id)
  elseif redis.call('HEXISTS', key('purged-runs'), fields[4]) == 0 then
    return fields
  end
end

-- The same by the entry's id, from its copy if it has one.
local function load_entry(group, id)
  local copied = copied_fields(group, id)
  if copied then
    return copied, (select(2, copy_keys(group, id)))
  end
  local entry = redis.call('XRANGE', group.stream, id, id)[1]
  if entry then
    return with_result(entry[2])
  end
end
