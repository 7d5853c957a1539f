-- Sharing Redis's memory, so that a lone requester can use most of it and none can take it all.
--
-- A requester's record has the `bytes` of their tasks. The rest of what they hold is in
--   spent  zset  requesters, by the bytes of their assignments and of their entries in the stream,
--                with the entries that open assignments have yet to write. Retention frees these.
--
-- One name is one requester in all pools.
--   <prefix>:pool-requesters  zset  "<SHA-1 of a requester's name><the run of a pool that lists it>"
--
-- needs: ledger/clock, ledger/memory, pools/pool

local MOST_FOR_EACH_FREE_BYTE = 3
local TASK_BYTES, ITEM_BYTES, ASSIGNMENT_BYTES, ENTRY_BYTES = 1000, 250, 1500, 200 -- beside users' text
local NAMES_IN_A_ROUND = 3 -- how often it and its result repeat a task's id and requester
local LATER_ENTRIES = 3 -- of an offer: accepted, completed and reviewed
local spending, promised, held_elsewhere = {}, 0, {}

-- What is free for new work, and Redis's limit, or nothing if it has none.
-- INFO costs as much as adding several tasks, so what it tells is used for a moment.
local function memory()
  if not pool.memory or now > pool.memory.at + SECOND / 100 then
    local free, limit = free_bytes()
    pool.memory, pool_edited = { at = now, free = free, limit = limit }, true
  end
  return pool.memory.free, pool.memory.limit
end

local function occupy(bytes)
  if pool.memory then
    pool.memory.free = pool.memory.free - bytes
  end
end

local function spend(requester, bytes)
  spending[requester] = (spending[requester] or 0) + bytes
  occupy(math.max(0, bytes))
end

-- Sets bytes aside for entries to come, or gives them back.
local function promise(requester, bytes)
  promised = promised + bytes
  spend(requester, bytes)
end

local function held_by_requester(requester, other_pool_prefix)
  local spent = (other_pool_prefix or pool_prefix) .. 'spent'
  return requester.bytes + (redis.call('ZSCORE', spent, requester.name) or 0)
end

local function list_requester(name)
  redis.call('ZADD', part('names'), 0, name)
  redis.call('ZADD', key('pool-requesters'), 0, redis.sha1hex(name) .. pool.run)
end

local function unlist_requester(name, run)
  redis.call('ZREM', key('pool', run) .. ':names', name)
  redis.call('ZREM', key('pool-requesters'), redis.sha1hex(name) .. run)
end

local function held_in_other_pools(name)
  local digest, total = redis.sha1hex(name), 0
  local members = redis.call('ZRANGE', key('pool-requesters'), '[' .. digest, '(' .. digest .. '~', 'BYLEX')
  for _, member in ipairs(members) do
    local other = key('pool', member:sub(#digest + 1)) .. ':'
    local packed = other ~= pool_prefix and redis.call('HGET', other .. 'requesters', name)
    if packed then
      total = total + held_by_requester(cmsgpack.unpack(packed), other)
    end
  end
  return total
end

local function held_in_all_pools(requester)
  held_elsewhere[requester.name] = held_elsewhere[requester.name] or held_in_other_pools(requester.name)
  return held_by_requester(requester) + held_elsewhere[requester.name]
end

local function holds_much(requester)
  local _, limit = memory()
  return limit and held_in_all_pools(requester) > limit / 10
end

-- Returns why the requester may not hold so many more bytes, if they may not. Some may be `stored`.
local function memory_refusal(requester, bytes, stored)
  local free, limit = memory()
  free = free - bytes + (stored or 0)
  local most = MOST_FOR_EACH_FREE_BYTE * free
  return free < 0 and 'full'
    or limit and most < limit and held_in_all_pools(requester) + bytes > most
      and 'too many bytes'
end

-- What an assignment takes with its part of a round, beside its input, answer and reason.
local function assignment_bytes(task)
  return ASSIGNMENT_BYTES + NAMES_IN_A_ROUND * (#task.id + #task.requester) + (task.rule_bytes or 0)
end

-- What each of its entries takes, beside those and the metadata. sweep.lua counts the same.
local function entry_bytes(task)
  return ENTRY_BYTES + #task.id + #task.requester
end

-- The most that one offer may come to.
local function offer_bytes(task)
  local input = task.longest_input or 0
  return assignment_bytes(task) + input
    + (1 + LATER_ENTRIES) * (entry_bytes(task) + task.metadata_bytes + input)
end

-- Returns the bytes that a round's offers may take, and the requesters who get none for now.
-- Offers may go a little past the limit on new work, or a backlog that reached it could never drain.
local function room_for_offers()
  local free, limit = memory()
  if not limit then
    return nil, {}
  end
  local least = limit / 100
  local most_held = digits(MOST_FOR_EACH_FREE_BYTE * math.max(free, least))
  return math.floor(math.min(math.max(free / 4, least), free + 10 * least)),
    redis.call('ZRANGE', part('spent'), '(' .. most_held, '+inf', 'BYSCORE')
end

local function add_spent(zset, requester, bytes)
  if tonumber(redis.call('ZINCRBY', zset, digits(bytes), requester)) <= 0 then
    redis.call('ZREM', zset, requester)
  end
end

local function save_spending()
  for requester, bytes in pairs(spending) do
    add_spent(part('spent'), requester, bytes)
  end
  if promised ~= 0 then
    count('reserved', promised)
  end
end
