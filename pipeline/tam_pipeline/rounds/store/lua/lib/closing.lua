-- Closing an open round.
--
-- needs: ledger/clock, rounds/records, rounds/states

local function close(round)
  local queued = tick()
  move(round, 'queued', queued, 'queued', queued)
  redis.call('ZREM', key('deadlines'), round.id)
  redis.call('UNLINK', key('sets', round.run))
end

-- A round that was opened, closed first if its deadline has passed: so the deadline is exact,
-- whether or not a Celery worker is there to notice it.
local function read_open(id)
  local round = read(id, 'state', 'run', 'closes', 'max_tasks', 'tasks', 'arrivals',
    'pairs', 'text', 'reserve', 'further_items', 'assigned', 'saturated')
  if round.state == 'open' and round.closes and tonumber(round.closes) <= now then
    close(round)
  end
  return round
end
