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
--   requesters             hash    name ("" for none) -> record; "names" is a zset of the names
--   tasks                  hash    number -> record; "numbers" and "metadata" hold the rest
--   task-index             index   of all tasks
--   type-counts            hash    type -> how many tasks that have not ended use it
--   deadlines, expiries    zset    open assignments and tasks, by when they expire
--   ended, idle            zset    tasks and requesters, by when their retention began
--   offers                 hash    the pairs of a result, in parts, while they become offers
--   rounds                 list    the ids of the latest rounds
-- pool_queues.lua and pool_assignments.lua list their own. Records are MessagePack, and
-- ledger/pools/records.py has their fields. Quantities are millionths.
--
-- An index is a zset of numbers, scored by state and then by number. So a change of state is one
-- write, and each state is a range.
--
-- needs: ledger/arguments, ledger/clock, ledger/wake_ups

local ONE = 1000000
local pool, pool_prefix
local records, edited, topics = {}, {}, {}
local wants_round, pool_edited = false, false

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

-- A state's scores in an index start after this. Tasks and assignments have the same names for some.
local FIRST_SCORE = { waiting = 0, assigned = 1e14, offered = 2e14, accepted = 3e14,
  completed = 4e14, declined = 5e14, withdrawn = 6e14, expired = 7e14, cancelled = 8e14 }

local function score_of(record)
  return digits(FIRST_SCORE[record.state] + record.number)
end

local function count_in(zset, state)
  return redis.call('ZCOUNT', zset, digits(FIRST_SCORE[state]), digits(FIRST_SCORE[state] + 1e14 - 1))
end

-- Up to `limit` numbers in some states of an index, ascending or `descending`, from after `after`.
local function numbers_in(zset, states, limit, after, descending)
  local numbers = {}
  for _, state in ipairs(states) do
    local from, to = FIRST_SCORE[state], FIRST_SCORE[state] + 1e14
    if descending then
      from, to = to, from
    end
    from = after and FIRST_SCORE[state] + math.max(0, math.min(after, 1e14)) or from
    local found = redis.call(descending and 'ZREVRANGEBYSCORE' or 'ZRANGEBYSCORE', zset,
      '(' .. digits(from), '(' .. digits(to), 'LIMIT', 0, limit)
    for _, number in ipairs(found) do
      numbers[#numbers + 1] = tonumber(number)
    end
  end
  if #states > 1 then
    table.sort(numbers, descending and function(a, b) return a > b end or nil)
  end
  return numbers
end

-- Has the pool's timers run at that time, or earlier.
local function set_timer(time)
  if not pool.timer or time < pool.timer then
    pool.timer, pool_edited = time, true
    redis.call('ZADD', key('pool-timers'), digits(time), pool.name)
  end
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

-- Brings "free" and the pool's sum of room up to date with a worker.
local function save_room(worker)
  local room, before = room_of(worker), worker.room
  if room > 0 then
    local row = cmsgpack.pack({ worker.number, room, worker.effort, worker.profile })
    redis.call('HSET', part('free'), worker.id, row)
  elseif before > 0 then
    redis.call('HDEL', part('free'), worker.id)
  end
  -- In millionths alone, the sum could pass what a double holds exactly.
  pool.room_units = pool.room_units + math.floor(room / ONE) - math.floor(before / ONE)
  pool.room_millionths = pool.room_millionths + room % ONE - before % ONE
  worker.room, pool_edited = room, true
end

-- While a pool is claimed, "seen" is set and "pools-due" holds its lease.
local function schedule_round()
  if pool.seen or pool.woken or pool.waiting == 0 or pool.room_units + pool.room_millionths == 0 then
    return
  end
  redis.call('ZADD', key('pools-due'), 'LT', digits(math.max(now, pool.next_round)), pool.name)
  if pool.next_round <= now then
    pool.woken = true
    send_wake_up('pools', 'tam.run_pool')
  end
end

local function save_records(hash)
  local flat = {}
  for field in pairs(edited[hash]) do
    local record = records[hash][field]
    if not record then
      redis.call('HDEL', part(hash), field)
    else
      if hash == 'workers' then
        save_room(record)
      end
      flat[#flat + 1] = field
      flat[#flat + 1] = cmsgpack.pack(record)
    end
  end
  for first = 1, #flat, 1000 do
    redis.call('HSET', part(hash), unpack(flat, first, math.min(first + 999, #flat)))
  end
end

local function save_pool()
  for hash in pairs(edited) do
    save_records(hash)
  end
  if wants_round then
    schedule_round()
  end
  if wants_round or pool_edited then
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
