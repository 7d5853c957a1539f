-- One pool's records, and when it is next attended to. A script works on one pool at a time.
--
-- Keys, each after "<prefix>:"
--   pools          hash    name -> the pool's record
--   pools-due      zset    pools that may have something to offer, by when to look or a lease ends
--   pool-timers    zset    pools by their earliest timer
--   pools-deleted  hash    the run of a deleted pool -> how far its keys have been scanned
--   pool-step:<token>      string  marks a removal as done, for a few minutes
--   assignments    stream  an entry for each change of an assignment (public)
--
-- Each pool's own keys follow "<prefix>:pool:<run>:". The run is drawn when the pool is created.
--   terms                  string  the terms as JSON; "task-types" and "shares" are hashes of them
--   workers                hash    id -> record; "joined" is a zset of the ids, in order of joining
--   free                   hash    id -> {number, room, effort, profile}, if available and with room
--   room                   string  the sum of that room
--   requesters             hash    name ("" for none) -> record; "names" is a zset of the names
--   tasks                  hash    number -> record; "numbers" and "metadata" hold the rest
--   tasks:<state>          zset    the numbers of the tasks in that state
--   type-counts            hash    type -> how many tasks that have not ended use it
--   deadlines, expiries    zset    open assignments and tasks, by when they expire
--   ended, idle            zset    tasks and requesters, by when their retention began
--   offers                 hash    the pairs of a result, in parts, while they become offers
--   rounds                 list    the ids of the latest rounds
-- pool_queues.lua and pool_assignments.lua list their own. Records are MessagePack, and
-- ledger/pools/records.py has their fields. Quantities are millionths.

local pool, pool_prefix
local records, edited, topics = {}, {}, {}
local wants_round, earliest_timer = false, nil

-- A script stops when it has spent this much. A unit is about one change of an assignment.
local budget = 500

local function load_pool(name)
  local packed = redis.call('HGET', key('pools'), name)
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
    local packed = redis.call('HGET', part(hash), field)
    records[hash][field] = packed and cmsgpack.unpack(packed)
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

local function set_timer(time)
  earliest_timer = math.min(earliest_timer or time, time)
end

local function first_due(zset, time)
  return redis.call('ZRANGE', zset, '-inf', digits(time), 'BYSCORE', 'LIMIT', 0, 1)[1]
end

-- Notes a change after which something more might be offered.
local function want_round()
  pool.changes, wants_round = pool.changes + 1, true
end

local function wake_for_pools()
  if first_due(key('pools-due'), now) then
    send_wake_up('pools', 'tam.run_pool')
  end
end

local function room_of(worker)
  return worker and worker.available and math.max(0, worker.capacity - worker.load) or 0
end

-- Keeps "free" and "room" in step with the workers who were edited.
local function save_room()
  local gained = 0
  for id in pairs(edited.workers) do
    local worker, before = records.workers[id], redis.call('HGET', part('free'), id)
    local room = room_of(worker)
    gained = gained + room - (before and cmsgpack.unpack(before)[2] or 0)
    if room > 0 then
      local row = cmsgpack.pack({ worker.number, room, worker.effort, worker.profile })
      redis.call('HSET', part('free'), id, row)
    elseif before then
      redis.call('HDEL', part('free'), id)
    end
  end
  if gained ~= 0 then -- the sum can pass 64 bits
    redis.call('INCRBYFLOAT', part('room'), string.format('%.0f', gained))
  end
end

-- While a pool is claimed, "seen" is set and "pools-due" holds its lease.
local function schedule_round()
  if not pool.seen and redis.call('EXISTS', part('free'), part('queues')) == 2 then
    redis.call('ZADD', key('pools-due'), 'LT', digits(math.max(now, pool.next_round)), pool.name)
    wake_for_pools()
  end
end

local function save_pool()
  for hash, fields in pairs(edited) do
    for field in pairs(fields) do
      if records[hash][field] then
        redis.call('HSET', part(hash), field, cmsgpack.pack(records[hash][field]))
      else
        redis.call('HDEL', part(hash), field)
      end
    end
  end
  if edited.workers then
    save_room()
  end
  if wants_round then
    schedule_round()
  end
  if earliest_timer then
    redis.call('ZADD', key('pool-timers'), 'LT', digits(earliest_timer), pool.name)
  end
  if next(edited) or wants_round or pool.edited then
    pool.edited = nil
    redis.call('HSET', key('pools'), pool.name, cmsgpack.pack(pool))
  end
  if next(topics) then
    local names = { '@' .. pool.name }
    for worker in pairs(topics) do
      names[#names + 1] = '@' .. pool.name .. '/' .. redis.sha1hex(worker)
    end
    redis.call('PUBLISH', key('ended'), table.concat(names, ' '))
  end
end

-- Runs `query` on the named pool, and replies as in_pool of pool_steps.lua does.
local function read_pool(name, query)
  if not load_pool(name) then
    return { 'no pool' }
  elseif pool.unfinished then
    return { 'busy' }
  end
  local verdict, answer = query()
  return { verdict, answer and cmsgpack.pack(answer) }
end

-- A removal leaves nothing by which its replay could know it, so it leaves its token.
local function is_replay(token)
  return redis.call('EXISTS', key('pool-step', token)) == 1
end

local function remember(token)
  redis.call('SET', key('pool-step', token), '', 'EX', 300)
end
