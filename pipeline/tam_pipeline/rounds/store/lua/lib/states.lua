-- Moving rounds between states.
--
-- needs: ledger/arguments, ledger/wake_ups, rounds/listing, rounds/records

local function index(state, format)
  return state == 'queued' and key('queue', format) or key('state', state)
end

local HEAD_START = 2 ^ 52 -- of an urgent round in its queue, which makes its score negative

local function score(round, state)
  local urgent = state == 'queued'
    and (round.urgent == '1' or round.kind == 'pool' or round.seed_source == 'committed')
  return urgent and digits(round.since - HEAD_START) or round.since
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

-- While rounds wait, a message waits too: whoever takes it sends another if rounds remain.
local function wake_workers(format)
  if redis.call('EXISTS', key('queue', format)) == 1 then
    send_wake_up('rounds.' .. format, 'tam.solve_waiting_rounds')
  end
end
