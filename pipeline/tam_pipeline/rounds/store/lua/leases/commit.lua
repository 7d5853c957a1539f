#!lua flags=allow-oom
-- needs: ledger/arguments, ledger/clock, ledger/uploads, rounds/endings, rounds/leases
-- needs: rounds/records, rounds/states
-- Store the results of the rounds that a lease still holds, release the rest, and drop it.
--
-- Arguments: token, queues (space-separated), then for each result: id, bucket of its solve time,
--            seconds, total value, size, JSON ("" when it was uploaded under "<token>.<id>")
-- Reply:     {rounds that still wait, the ids that this lease has done, space-separated}
-- Writes:    round:, result:, results, state:, leases, holdings, stats, pace:

local token, queues = take(), take()
local held, unsolved = held_by(token), {}
for _, round in ipairs(held) do
  unsolved[round.id] = round
end

local finished, done, newly_done, totals, released, waited = {}, {}, {}, {}, 0, 0
local function total(counter, amount)
  totals[counter] = (totals[counter] or 0) + amount
end

while more() do
  local id, bucket, seconds, value, size, json = take(), take(), take(), take(), take(), take()
  local round, upload = unsolved[id], token .. '.' .. id
  if round and arrived(json, upload, size) then
    store(key('result', id), json, upload)
    finish(round, 'done', '')
    total('solves:' .. round.mechanism .. ':' .. bucket, 1)
    total('seconds:' .. round.mechanism, seconds)
    total('value:' .. round.mechanism, value)
    released = released + round.reserve
    waited = waited + math.max(0, round.started - round.queued)
    unsolved[id] = nil
    finished[#finished + 1] = round
    newly_done[#newly_done + 1] = id
    done[#done + 1] = id
  else
    local earlier = read(id, 'state', 'token')
    if earlier.state == 'done' and earlier.token == token then
      done[#done + 1] = id
    end
    redis.call('UNLINK', key('upload', upload))
  end
end

for _, round in ipairs(held) do
  if unsolved[round.id] then
    release(round)
  end
end
drop_lease(token)

if #newly_done > 0 then
  reindex(finished, 'running', 'done')
  redis.call('PUBLISH', key('ended'), table.concat(newly_done, ' '))
  count('done', #newly_done)
  count('reserved', -released)
  for counter, amount in pairs(totals) do
    redis.call('HINCRBYFLOAT', key('stats'), counter, amount)
  end
  local pace = key('pace', digits(math.floor(now / (10 * SECOND))))
  for counter, amount in pairs({ [pace] = #newly_done, [pace .. ':waited'] = waited }) do
    redis.call('INCRBY', counter, digits(amount))
    redis.call('EXPIRE', counter, 1000) -- longer than health.py looks back
  end
end

local waiting = 0
for format in queues:gmatch('%S+') do
  waiting = waiting + redis.call('ZCARD', key('queue', format))
end
return { waiting, table.concat(done, ' ') }
