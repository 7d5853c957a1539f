#!lua flags=allow-oom
-- needs: leases
-- Lease the oldest waiting rounds. A large round goes alone, and so does one that has already
-- spent an attempt, so that a round which kills its process takes no others with it.
--
-- Arguments: token, Celery worker's name, lease in microseconds, most rounds, most bytes, format
-- Reply:     for each round {id, run, mechanism, seed source, seed, attempt, queued, packed round}.
--            The last is "" when it is large, or in parts, and must be fetched separately.
-- Writes:    round:, queue:, state:running, leases, holdings

local token, holder, lease = take(), take(), take()
local most_rounds, most_bytes, format = tonumber(take()), tonumber(take()), take()
local batch = {}

local function look(id)
  return read(id, 'state', 'token', 'run', 'format', 'mechanism', 'seed_source', 'seed', 'attempts',
    'queued', 'size')
end

local function add(round)
  local whole = round.seed_source ~= 'committed' and tonumber(round.size) <= most_bytes
  batch[#batch + 1] = { round.id, round.run, round.mechanism, round.seed_source, round.seed,
    round.attempts, round.queued, whole and redis.call('GET', key('input', round.run)) or '' }
end

if redis.call('HEXISTS', key('holdings'), token) == 1 then
  for _, round in ipairs(held_by(token)) do
    add(look(round.id))
  end
  return batch
end

local ids, bytes, started = {}, 0, digits(now)
for _, id in ipairs(redis.call('ZRANGE', key('queue', format), 0, most_rounds - 1)) do
  local round = look(id)
  if round.state ~= 'queued' then -- deleted or evicted behind our back: it must not jam the queue
    redis.call('ZREM', key('queue', format), id)
  else
    bytes = bytes + round.size
    local alone = round.attempts ~= '0' or bytes > most_bytes
    if alone and #ids > 0 then
      break
    end
    round.attempts = digits(round.attempts + 1)
    move(round, 'running', tick(),
      'token', token, 'attempts', round.attempts, 'started', started, 'holder', holder)
    ids[#ids + 1] = id
    add(round)
    if alone then
      break
    end
  end
end

if #ids > 0 then
  redis.call('HSET', key('holdings'), token, table.concat(ids, ' '))
  redis.call('ZADD', key('leases'), digits(now + lease), token)
end
ring(format)
return batch
