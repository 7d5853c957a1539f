#!lua flags=allow-oom
-- needs: ledger/clock, rounds/leases, rounds/queue, rounds/records, rounds/states
-- Lease the oldest waiting rounds. A large round goes alone, and so does one that has already
-- spent an attempt, so that a round which kills its process takes no others with it.
-- Urgent rounds go first, in batches of their own, but every fifth batch is left to the others.
--
-- Arguments: token, Celery worker's name, lease in microseconds, most rounds, most bytes
-- Reply:     for each round {id, run, kind, mechanism, seed source, seed, attempt, queued, packed
--            round, 1 if urgent}. The round is "" if it is large, or in parts, and must be fetched.
-- Writes:    round:, state:, leases, holdings, stats

local token, holder, lease = take(), take(), take()
local max_rounds, max_bytes = tonumber(take()), tonumber(take())
local batch, urgent = {}, false
local URGENT_TURNS = 4

local function look(id)
  return read(id, 'state', 'run', 'kind', 'mechanism', 'seed_source', 'seed',
    'attempts', 'queued', 'size', 'submitted', 'block')
end

local function add(round)
  local inline = round.kind ~= 'open' and tonumber(round.size) <= max_bytes
  batch[#batch + 1] = { round.id, round.run, round.kind, round.mechanism, round.seed_source,
    round.seed, round.attempts, round.queued,
    inline and redis.call('GET', key('input', round.run)) or '', urgent }
end

-- The rounds at the front of one lane of the queue, oldest first.
local function oldest(from, to, limit)
  return redis.call('ZRANGE', QUEUE, from, to, 'BYSCORE', 'LIMIT', 0, limit)
end

-- "urgent_turns" counts the batches that have gone ahead of ordinary rounds since their last turn.
local function next_lane()
  local heads = oldest('-inf', '(0', max_rounds)
  local contested = #heads > 0 and #oldest(0, '+inf', 1) > 0
  urgent = #heads > 0
    and not (contested and redis.call('HINCRBY', key('stats'), 'urgent_turns', 1) > URGENT_TURNS)
  if urgent then
    return heads
  end
  redis.call('HDEL', key('stats'), 'urgent_turns')
  return oldest(0, '+inf', max_rounds)
end

if redis.call('HEXISTS', key('holdings'), token) == 1 then
  for _, round in ipairs(held_by(token)) do
    add(look(round.id))
  end
  return batch
end

local claimed, ids, bytes, started = {}, {}, 0, digits(now)
for _, id in ipairs(next_lane()) do
  local round = look(id)
  if round.state ~= 'queued' then -- deleted or evicted behind our back: it must not jam the queue
    redis.call('ZREM', QUEUE, id)
  else
    bytes = bytes + round.size
    local alone = round.attempts ~= '0' or bytes > max_bytes
    if alone and #ids > 0 then
      break
    end
    round.attempts = digits(round.attempts + 1)
    record_state(round, 'running', tick(),
      'token', token, 'attempts', round.attempts, 'started', started, 'holder', holder)
    claimed[#claimed + 1], ids[#ids + 1] = round, id
    add(round)
    if alone or #ids == max_rounds then
      break
    end
  end
end

if #ids > 0 then
  reindex(claimed, 'queued', 'running')
  redis.call('HSET', key('holdings'), token, table.concat(ids, ' '))
  redis.call('ZADD', key('leases'), digits(now + lease), token)
end
wake_workers()
return batch
