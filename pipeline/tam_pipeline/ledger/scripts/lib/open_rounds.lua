-- What the scripts that handle open rounds share.

local function close(round)
  local queued = tick()
  move(round, 'queued', queued, 'queued', queued)
  redis.call('ZREM', key('deadlines'), round.id)
  redis.call('SADD', key('formats'), round.format)
  wake_workers(round.format)
end

-- A round that was opened, closed first if its deadline has passed: so the deadline is exact,
-- whether or not a Celery worker is there to notice it.
local function read_open(id)
  local round = read(id, 'state', 'run', 'format', 'closes', 'max_tasks', 'tasks', 'arrivals',
    'pairs', 'text')
  if round.state == 'open' and round.closes and tonumber(round.closes) <= now then
    close(round)
  end
  return round
end

-- Count a request in (sign 1) or out (sign -1). "size" is what a claim weighs the round by.
local function count_request(round, sign, pair_count, text)
  local record, reserve = key('round', round.id), 100 + math.min(text, 200)
  round.tasks = redis.call('HINCRBY', record, 'tasks', sign)
  round.pairs = redis.call('HINCRBY', record, 'pairs', digits(sign * pair_count))
  round.text = redis.call('HINCRBY', record, 'text', digits(sign * text))
  redis.call('HINCRBY', record, 'size', digits(sign * (text + 4 * pair_count)))
  redis.call('HINCRBY', record, 'reserve', digits(sign * reserve))
  count('reserved', sign * reserve)
end
