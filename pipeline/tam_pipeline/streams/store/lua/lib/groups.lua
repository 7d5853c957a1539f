-- What the scripts of consumer groups share.
--
-- An entry that a group has read and not acknowledged is pending in Redis's own list. The keys
-- below add to that list. <g> is "<stream>:<group>", and <e> is an entry's id.
--   due:<g>                zset    postponed and redelivered entries, by when they may be read.
--                                  Reading one moves that time on by the reader's takeover.
--   failures:<g>           hash    entry -> "<times postponed> <when first>"
--   parked:<g>             zset    entries by the expiry of their copy, or inf once redelivered
--   parked-entry:<g>:<e>   hash    a copy: its packed fields, the reason and the time
--   parked-result:<g>:<e>  string  the result that goes with that copy
--   parked-of:<round id>   zset    the "<g>:<e>" of each copy of that round's endings, likewise
--
-- needs: ledger/clock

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

-- A group's keys. It has `last`, the latest entry that it has read, only if it exists.
local function find_group(stream, name)
  local path = stream .. ':' .. name
  local group = { stream = key(stream), name = name, path = path, due = key('due', path),
    failures = key('failures', path), parked = key('parked', path) }
  if redis.call('EXISTS', group.stream) == 1 then
    for _, fields in ipairs(redis.call('XINFO', 'GROUPS', group.stream)) do
      local info = named(fields)
      if info.name == name then
        group.last = info['last-delivered-id']
      end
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

local function expire_at(name, time)
  if time == 'inf' then
    redis.call('PERSIST', name)
  else
    redis.call('PEXPIREAT', name, digits(time / 1000))
  end
end

-- An index of copies lasts as long as the last of them.
local function index_copy(name, member, expiry)
  redis.call('ZADD', name, expiry, member)
  redis.call('ZREMRANGEBYSCORE', name, 0, digits(now))
  local last = redis.call('ZRANGE', name, -1, -1, 'WITHSCORES')[2]
  if last then
    expire_at(name, last)
  end
end

-- Keep a copy until a time, which may be "inf". A time in the past deletes it.
local function keep_copy(group, id, expiry)
  local entry, result, path = copy_keys(group, id)
  local round_id = round_of(copied_fields(group, id) or {})
  if round_id then
    index_copy(key('parked-of', round_id), path, expiry)
  end
  index_copy(group.parked, id, expiry)
  expire_at(entry, expiry)
  expire_at(result, expiry)
end

local function drop_copy(group, id)
  keep_copy(group, id, 0)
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
