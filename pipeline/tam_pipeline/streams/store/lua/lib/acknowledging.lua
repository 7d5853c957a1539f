-- Marking entries as handled.
--
-- needs: streams/copies, streams/groups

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
