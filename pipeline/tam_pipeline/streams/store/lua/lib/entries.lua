-- Loading an entry, with its result.
--
-- needs: streams/copies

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
