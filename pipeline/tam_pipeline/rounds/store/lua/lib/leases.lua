-- Ending a lease, and giving up its rounds.
--
-- needs: rounds/endings, rounds/records, rounds/states

-- The rounds that a lease still holds. Those that were cancelled or released drop out.
local function held_by(token)
  local rounds = {}
  for id in (redis.call('HGET', key('holdings'), token) or ''):gmatch('%S+') do
    local round = read(id, 'state', 'token', 'run', 'kind', 'queued', 'attempts',
      'reserve', 'mechanism', 'started', 'submitted', 'block')
    if round.state == 'running' and round.token == token then
      rounds[#rounds + 1] = round
    end
  end
  return rounds
end

-- A holder that is heard from after its lease was reaped had only stalled. Its rounds get back the
-- attempts that the reaping spent, and renew.lua gives them longer leases.
local function refund(token)
  for id in (redis.call('GETDEL', key('reaped', token)) or ''):gmatch('%S+') do
    local round = read(id, 'state', 'attempts')
    local under_way = ({ queued = 0, running = 1 })[round.state]
    if under_way and tonumber(round.attempts) > under_way then
      redis.call('HINCRBY', key('round', id), 'attempts', -1)
      redis.call('HINCRBY', key('round', id), 'stalls', 1)
    end
  end
end

local function drop_lease(token)
  refund(token)
  redis.call('ZREM', key('leases'), token)
  redis.call('HDEL', key('holdings'), token)
end

-- Back to its old place in the queue, as though it had never been claimed.
local function release(round)
  move(round, 'queued', round.queued, 'attempts', round.attempts - 1)
end

-- The attempt is spent: back to the queue, where it will go alone, or else failed.
local function fail_attempt(round, cause, allowed)
  if tonumber(round.attempts) >= tonumber(allowed) then
    abandon(round, 'failed', cause .. ' (attempt ' .. round.attempts .. ', the last)')
    return
  end
  move(round, 'queued', round.queued)
  count('requeued', 1)
end
