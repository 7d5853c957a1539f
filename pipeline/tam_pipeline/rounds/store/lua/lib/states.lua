-- Moving rounds between states.
--
-- needs: rounds/listing, rounds/queue, rounds/records

-- Move a batch from one state's sorted set and listing to another's, with one command for each key.
-- A round has its id, submitted, block and since, and its kind and urgency if it is to be queued.
local function reindex(rounds, from, to)
  local ids, members, scored, listing, last = {}, {}, {}, {}, #rounds
  for i = 1, last do
    local round = rounds[last + 1 - i] -- latest first, as Redis seeks a place from the front
    ids[i], members[i] = round.id, listed(round)
    scored[2 * i - 1], scored[2 * i] = to == 'queued' and queue_score(round) or round.since, round.id
    listing[2 * i - 1], listing[2 * i] = '0', members[i]
  end
  if from then
    redis.call('ZREM', key('state', from), unpack(ids))
    redis.call('ZREM', key('listing', from), unpack(members))
  end
  redis.call('ZADD', key('state', to), unpack(scored))
  redis.call('ZADD', key('listing', to), unpack(listing))
  if to == 'queued' then
    wake_workers()
  end
end

-- Write a round's state and further fields in its record. It must then be given to `reindex`.
local function record_state(round, state, since, ...)
  redis.call('HSET', key('round', round.id), 'state', state, ...)
  round.since = since
end

-- `reindex` for one round, of which only the id, since and former state are at hand.
local function reindex_one(round, state)
  local stored = read(round.id, 'submitted', 'block', 'urgent', 'kind')
  stored.since = round.since
  reindex({ stored }, round.state, state)
  round.state = state
end

-- Put a round (its id and state) in another state, and set further fields.
local function move(round, state, since, ...)
  record_state(round, state, since, ...)
  reindex_one(round, state)
end
