-- What every script shares. It is inserted below each script's first line.
--
-- Scripts are idempotent, because a reply can be lost: a second run changes nothing and answers as
-- the first did. Lua does not roll back, so they check first and then write.
--
-- A second line "-- needs: a, b" also inserts lib/a.lua and lib/b.lua.
-- ARGV[1] is the prefix. A script's own arguments follow, and it reads them with take().
--
-- Keys, each after "<prefix>:"
--   round:<id>         hash    the record of a round; see round_record.py for its fields
--   input:<run>        string  the packed round, or the roster of a round that was opened
--   requests:<run>     hash    task id -> its request; see lib/open_rounds.lua
--   sets:<run>         hash    accepted set -> how many requests have it, while a round is open
--   withdrawals:<run>  set     tokens of the withdrawals done
--   result:<id>        string  the result as JSON (public)
--   results            stream  an entry each time that a round ends (public)
--   pool-rounds        stream  the same for the rounds of pools, which users do not consume
--   state:<state>      zset    the ids in that state, by the time they entered it
--   queue:<format>     zset    the same for "queued", one for each queue; see queues.py
--   listing:<state>    zset    "<block><id> <submitted>" of each round in a state; see listing.py
--   blocks             zset    each block's first time of submission, by its last
--   formats            set     the queues that were ever used
--   deadlines          zset    open rounds, by closing time
--   leases             zset    lease token, by expiry
--   holdings           hash    lease token -> the ids that it was given, space-separated
--   reaped:<token>     string  the ids that spent an attempt when that lease was reaped
--   upload:<token>     string  a large value on its way in
--   celery-workers     hash    "<name>#<pid>" -> "<last seen> <processes>"
--   unreported         list    endings that Flower and the log have yet to hear of
--   stats              hash    counters for metrics, and the bytes promised to unfinished rounds
--   warnings           hash    code -> "<until, in seconds> <message>", as processes report them
--   purged             zset    ids, by the time of a purge that the archive has yet to apply
--   purged-runs        hash    run -> its last entry, while a stream has entries of a purged run
--   purge:<token>      string  the reply to a recent purge
--   pace:<10 s slot>   string  rounds done in that slot; with ":waited", their time in the queue
--   ended              channel the ids that have just ended, and pools' topics, space-separated
--   due:, parked:, ...         what consumer groups set aside; see groups.lua
--   replicated         channel empty messages, which give WAIT something to wait for
--   pools, pool:...            see pools.lua
--   celery:...                 Celery's own
--
-- Times are microseconds on this server's clock, so that no two machines need to agree.

local prefix = ARGV[1] .. ':'
local taken = 1

local function take()
  taken = taken + 1
  return ARGV[taken]
end

local function more()
  return taken < #ARGV
end

local function key(kind, name)
  return name and prefix .. kind .. ':' .. name or prefix .. kind
end

local function digits(number)
  return string.format('%d', number)
end

local SECOND = 1000000
local clock = redis.call('TIME')
local now = clock[1] * SECOND + clock[2]

-- The time, one microsecond later at each call, so that a batch keeps its order.
local ticks = now
local function tick()
  ticks = ticks + 1
  return digits(ticks)
end

-- The named fields of a round, and its id. An absent field is false.
local function read(id, ...)
  local names = { ... }
  local values = redis.call('HMGET', key('round', id), ...)
  local round = { id = id }
  for i, name in ipairs(names) do
    round[name] = values[i]
  end
  return round
end

local function count(counter, amount)
  redis.call('HINCRBY', key('stats'), counter, digits(amount))
end

local function index(state, format)
  return state == 'queued' and key('queue', format) or key('state', state)
end

local STATES = { 'done', 'queued', 'running', 'failed', 'cancelled', 'open' }
local BLOCK_ROUNDS = 512

local function listed(round)
  return round.block .. round.id .. ' ' .. round.submitted
end

local function block_size(block, only_state)
  local size = 0
  for _, state in ipairs(only_state and { only_state } or STATES) do
    size = size + redis.call('ZLEXCOUNT', key('listing', state), '[' .. block, '(' .. block .. '\255')
  end
  return size
end

-- The block for a round that was submitted at this time: the one that spans that time, or else the
-- one before it, or a new one when that is full. So blocks never overlap.
local block_sizes, newest_block, newest_time = {}, nil, math.huge
local function join_block(at)
  local blocks, block = key('blocks'), newest_block
  local is_newest = tonumber(at) > newest_time -- which spares the rest of a batch both searches
  if not is_newest then
    block = redis.call('ZRANGE', blocks, at, '+inf', 'BYSCORE', 'LIMIT', 0, 1)[1]
    if block and tonumber(block) <= tonumber(at) then
      return block
    end
    is_newest = not block
    block = redis.call('ZRANGE', blocks, at, 0, 'BYSCORE', 'REV', 'LIMIT', 0, 1)[1] or at
  end
  local size = block_sizes[block] or block_size(block)
  if size >= BLOCK_ROUNDS then
    block, size = at, 0
  end
  block_sizes[block] = size + 1
  redis.call('ZADD', blocks, at, block)
  if is_newest then
    newest_block, newest_time = block, tonumber(at)
  end
  return block
end

local HEAD_START = 2 ^ 52 -- of an urgent round in its queue, which makes its score negative

local function score(round, state)
  local urgent = state == 'queued'
    and (round.urgent == '1' or round.kind == 'pool' or round.seed_source == 'committed')
  return urgent and digits(round.since - HEAD_START) or round.since
end

-- What release 1 left out of the listings is put there by the next reader.
local function move_listed(members, from, to)
  local found = from and redis.call('ZMSCORE', key('listing', from), unpack(members))
  local entries, size = {}, 0
  for i = #members, 1, -1 do
    if not from or found[i] then
      entries[size + 1], entries[size + 2], size = '0', members[i], size + 2
    end
  end
  if size > 0 then
    if from then
      redis.call('ZREM', key('listing', from), unpack(members))
    end
    redis.call('ZADD', key('listing', to), unpack(entries))
  end
end

-- Move a batch from one state's index and listing to another's, with one command for each key.
-- A round has its id, format, submitted, block and since, and what `score` reads if it is queued.
local function reindex(rounds, from, to)
  local by_format, members = {}, {}
  for _, round in ipairs(rounds) do
    local format = round.format or ''
    local alike = by_format[format] or {}
    by_format[format], alike[#alike + 1] = alike, round
    members[#members + 1] = round.block and listed(round) or nil
  end
  for format, alike in pairs(by_format) do
    local ids, entries, last = {}, {}, #alike
    for i = 1, last do
      local round = alike[last + 1 - i] -- latest first, as Redis seeks a place from the front
      ids[i], entries[2 * i - 1], entries[2 * i] = alike[i].id, score(round, to), round.id
    end
    if from then
      redis.call('ZREM', index(from, format), unpack(ids))
    end
    redis.call('ZADD', index(to, format), unpack(entries))
  end
  if #members > 0 then
    move_listed(members, from, to)
  end
end

-- Write a round's state and further fields in its record. It must then be given to `reindex`.
local function record_state(round, state, since, ...)
  redis.call('HSET', key('round', round.id), 'state', state, ...)
  round.since = since
end

-- `reindex` for one round, of which only the id, since and former state are at hand.
local function reindex_one(round, state)
  local stored = read(round.id, 'format', 'submitted', 'block', 'urgent', 'kind', 'seed_source')
  stored.since = round.since
  reindex({ stored }, round.state, state)
  round.state = state
end

-- Put a round (its id and state) in another state, and set further fields.
local function move(round, state, since, ...)
  record_state(round, state, since, ...)
  reindex_one(round, state)
end

-- Leave exactly one message in a Celery queue. It carries nothing, so it may be lost or repeated.
-- It follows Celery's protocol 2.
local function send_wake_up(queue, task)
  local wakeups = key('celery', queue)
  if redis.call('LLEN', wakeups) > 0 then
    return
  end
  local id = 'wake-up-' .. tick()
  redis.call('LPUSH', wakeups, cjson.encode({
    body = '[[], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = { lang = 'py', task = task, id = id },
    properties = {
      delivery_tag = id,
      delivery_info = { exchange = '', routing_key = queue },
    },
  }))
end

-- While rounds wait, a message waits too: whoever takes it sends another if rounds remain.
local function wake_workers(format)
  if redis.call('EXISTS', key('queue', format)) == 1 then
    send_wake_up('rounds.' .. format, 'tam.solve_waiting_rounds')
  end
end

-- The stream in which a round of this kind ends.
local function endings(kind)
  return key(kind == 'pool' and 'pool-rounds' or 'results')
end

-- `record_state` for a round (its id, run and kind) that ends, with its one entry in a stream.
local function finish(round, state, cause)
  local entry = redis.call('XADD', endings(round.kind), '*',
    'id', round.id, 'run', round.run, 'state', state, 'error', cause)
  local ended = tick()
  record_state(round, state, ended, 'ended', ended, 'entry', entry, 'error', cause)
end

-- End a round as failed or cancelled, and tell everyone who may be waiting for it.
local function abandon(round, state, cause)
  finish(round, state, cause)
  reindex_one(round, state)
  count('reserved', -round.reserve)
  count(state, 1)
  redis.call('PUBLISH', key('ended'), round.id)
  redis.call('RPUSH', key('unreported'),
    cjson.encode({ round.id, round.run, round.mechanism, state, cause }))
  redis.call('LTRIM', key('unreported'), -10000, -1)
end

-- New work stops at 80% of maxmemory, counting the results that accepted rounds will still need.
-- A user who may not run INFO is left to Redis's own refusal at 100%.
local function free_bytes()
  local info = redis.pcall('INFO', 'memory')
  local limit = type(info) == 'string' and tonumber(info:match('\nmaxmemory:(%d+)')) or 0
  if limit == 0 then
    return math.huge
  end
  local used = info:match('\nused_memory:(%d+)') - info:match('mem_not_counted_for_evict:(%d+)')
  return 0.8 * limit - used - (redis.call('HGET', key('stats'), 'reserved') or 0)
end

-- A value comes either in the arguments or, when that is empty, in a finished upload.
local function arrived(value, upload, size)
  return value ~= '' or redis.call('STRLEN', key('upload', upload)) == tonumber(size)
end

local function store(destination, value, upload)
  if value ~= '' then
    redis.call('SET', destination, value)
  else
    redis.call('RENAME', key('upload', upload), destination)
    redis.call('PERSIST', destination)
  end
end
