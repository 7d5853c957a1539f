-- Recording solved rounds: call `record_result` for each, and then `publish_results` once.
--
-- needs: ledger/clock, ledger/uploads, rounds/endings, rounds/states

local solved_rounds, solved_totals = {}, {}

-- Reads the arguments that `result_arguments` makes: see results.py.
local function take_result()
  return { bucket = take(), seconds = take(), value = take(), size = take(), json = take() }
end

-- Store the result, which must have `arrived`, and end the round as done. The round has its id, run,
-- kind, mechanism, submitted and block. One that was running also has reserve, queued and started.
local function record_result(round, result, upload)
  local function total(counter, amount)
    solved_totals[counter] = (solved_totals[counter] or 0) + amount
  end
  store(key('result', round.id), result.json, upload)
  finish(round, 'done', '')
  total('solves:' .. round.mechanism .. ':' .. result.bucket, 1)
  total('seconds:' .. round.mechanism, result.seconds)
  total('value:' .. round.mechanism, result.value)
  solved_rounds[#solved_rounds + 1] = round
end

-- List, count and announce those rounds. `from` is "running", or nil if they were stored just now.
local function publish_results(from)
  if #solved_rounds == 0 then
    return
  end
  local ids, reserved, waited = {}, 0, 0
  for i, round in ipairs(solved_rounds) do
    ids[i] = round.id
    if from then
      reserved, waited = reserved + round.reserve, waited + math.max(0, round.started - round.queued)
    end
  end
  reindex(solved_rounds, from, 'done')
  redis.call('PUBLISH', key('ended'), table.concat(ids, ' '))
  count('done', #ids)
  if from then
    count('reserved', -reserved)
  else
    count('accepted', #ids)
  end
  for counter, amount in pairs(solved_totals) do
    redis.call('HINCRBYFLOAT', key('stats'), counter, amount)
  end
  local pace = key('pace', digits(math.floor(now / (10 * SECOND))))
  for counter, amount in pairs({ [pace] = #ids, [pace .. ':waited'] = waited }) do
    redis.call('INCRBY', counter, digits(amount))
    redis.call('EXPIRE', counter, 1000) -- longer than the monitor looks back
  end
end
