-- The copies of parked entries.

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
