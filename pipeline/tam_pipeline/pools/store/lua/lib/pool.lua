-- One pool's records. A script works on one pool at a time.
--
-- Keys, each after "<prefix>:"
--   pools              hash    name -> the pool's record
--   pools-deleted      hash    the run of a deleted pool -> how far its keys have been scanned
--   pool-step:<token>  string  marks a removal as done, for a few minutes
--
-- Each pool's own keys follow "<prefix>:pool:<run>:", and each library lists those that it keeps.
-- The run is drawn when the pool is created.
--   terms              string  the terms as JSON; "task-types" is a hash of their difficulties
--   rounds             list    the ids of the latest rounds
--
-- Records are MessagePack, and pools/store/records.py has their fields. Quantities are millionths.

local ONE = 1000000
local pool, pool_prefix
local pool_edited = false
local records, edited = {}, {}

-- A script stops when it has spent this much. A unit is about one change of an assignment.
local FULL_BUDGET = 250
local budget = FULL_BUDGET

local function load_pool(name)
  local packed = not pool and redis.call('HGET', key('pools'), name)
  if packed then
    pool = cmsgpack.unpack(packed)
    pool_prefix = key('pool', pool.run) .. ':'
  end
  return pool
end

local function part(kind, name)
  return name and pool_prefix .. kind .. ':' .. name or pool_prefix .. kind
end

-- A record from one of the pool's hashes, or false. Each is read once in a script.
local function get(hash, field)
  records[hash] = records[hash] or {}
  if records[hash][field] == nil then
    local packed = redis.call('HGET', pool_prefix .. hash, field)
    records[hash][field] = packed and cmsgpack.unpack(packed)
    budget = budget - #(packed or '') / 10000
  end
  return records[hash][field]
end

-- Has the record written when the script ends. A record of false is deleted.
local function put(hash, field, record)
  records[hash], edited[hash] = records[hash] or {}, edited[hash] or {}
  records[hash][field], edited[hash][field] = record, true
  return record
end

local function edit(hash, field)
  local record = get(hash, field)
  return record and put(hash, field, record)
end

-- Changes a count in one of the pool's hashes, which keep no zeros. Returns it.
local function tally(hash, field, change)
  local total = redis.call('HINCRBY', pool_prefix .. hash, field, change)
  if total <= 0 then
    redis.call('HDEL', pool_prefix .. hash, field)
  end
  return total
end

local function save_records()
  for hash, fields in pairs(edited) do
    local flat = {}
    for field in pairs(fields) do
      if records[hash][field] then
        flat[#flat + 1] = field
        flat[#flat + 1] = cmsgpack.pack(records[hash][field])
      else
        redis.call('HDEL', part(hash), field)
      end
    end
    for first = 1, #flat, 1000 do
      redis.call('HSET', part(hash), unpack(flat, first, math.min(first + 999, #flat)))
    end
  end
  if pool_edited then
    redis.call('HSET', key('pools'), pool.name, cmsgpack.pack(pool))
  end
end

-- The reply that `run_step` of steps.py reads.
local function reply_of(verdict, answer)
  return { verdict, answer and cmsgpack.pack(answer) }
end

-- Runs `query` on the named pool, and replies as in_pool of steps.lua does.
local function read_pool(name, query)
  if not load_pool(name) then
    return { 'no pool' }
  elseif pool.unfinished then
    return { 'busy' }
  end
  return reply_of(query())
end

-- A removal leaves nothing by which its replay could know it, so it leaves its token.
local function is_replay(token)
  return redis.call('EXISTS', key('pool-step', token)) == 1
end

local function remember(token)
  redis.call('SET', key('pool-step', token), '', 'EX', 300)
end
