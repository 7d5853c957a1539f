#!lua flags=no-writes
-- needs: pools/pool
-- Read how many of some workers' assignments count towards some tasks' caps.
--
-- Arguments: name, the tasks' numbers (MessagePack), then the workers
-- Reply:     for each worker, some pairs of a task's number and a count, as MessagePack

local name, tasks, replies = take(), cmsgpack.unpack(take()), {}
local exists = load_pool(name)

local function counts_of(hash)
  local counts = {}
  if redis.call('HLEN', hash) <= #tasks then
    local flat = redis.call('HGETALL', hash)
    for i = 1, #flat, 2 do
      counts[#counts + 1] = { tonumber(flat[i]), tonumber(flat[i + 1]) }
    end
    return counts
  end
  for i, task in ipairs(tasks) do
    counts[i] = { task, tonumber(redis.call('HGET', hash, task) or 0) }
  end
  return counts
end

while more() do
  local worker = take()
  replies[#replies + 1] = exists and counts_of(part('taken', worker)) or {}
end
return cmsgpack.pack(replies)
