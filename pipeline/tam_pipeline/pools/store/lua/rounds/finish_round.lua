#!lua flags=allow-oom
-- needs: ledger/clock, ledger/uploads, pools/announcements, pools/offers, pools/pool
-- needs: pools/schedule, pools/steps, rounds/results, rounds/submissions
-- Store a pool's next round with its result, make offers of its pairs, and end the claim.
--
-- Arguments: name, then its run, rounds and changes as claimed, "1" if the round is partial, the
--            Celery worker's name, the requesters who were outranked (MessagePack), the number of
--            this database, the size and the text of the pairs (see offers.lua), the round as for
--            rounds/submit.lua, and its result.
--            Large values were uploaded under the round's run, and that with ".pairs" and ".result".
-- Verdicts:  "ok", "outdated" if the pool has moved on since the claim, or "upload lost"

local claim = { pool = take(), run = take(), rounds = tonumber(take()), seen = tonumber(take()),
  is_partial = take() == '1', holder = take(), outranked = cmsgpack.unpack(take()) }
local database = tonumber(take())
local offers = { size = tonumber(take()), text = take() }
local round, result = take_submission(), take_result()
offers.upload, result.upload = round.run .. '.pairs', round.run .. '.result'

local function refusal()
  if pool.run ~= claim.run or pool.rounds ~= claim.rounds then
    return 'outdated'
  elseif pool.paused then
    release_pool(claim.seen)
    return 'outdated'
  end
  local is_whole = arrived(round.packed, round.run, round.size)
    and arrived(offers.text, offers.upload, offers.size)
    and arrived(result.json, result.upload, result.size)
  return not is_whole and 'upload lost'
end

local function store_round()
  local latest_rounds = 20
  store_submission(round, 'pool', 'done',
    'attempts', '1', 'started', digits(now + 1), 'holder', claim.holder)
  record_result(round, result, result.upload)
  publish_results(nil)
  redis.call('LPUSH', part('rounds'), round.id)
  redis.call('LTRIM', part('rounds'), 0, latest_rounds - 1)
  pool.rounds, pool.last_round, pool.next_round = pool.rounds + 1, now, now + pool.every
end

return in_pool(claim.pool, function()
  if pool.rounds > claim.rounds and redis.call('HGET', key('round', round.id), 'run') == round.run then
    return 'ok'
  end
  local verdict = refusal()
  if verdict then
    for _, upload in ipairs({ round.run, offers.upload, result.upload }) do
      redis.call('UNLINK', key('upload', upload))
    end
    return verdict
  end
  store_round()
  release_pool(claim.seen, claim.is_partial)
  note_outranked(claim.outranked)
  local step = { kind = 'offer', round = round.id, seen = claim.seen, size = offers.size, at = 0, row = 1 }
  if offers.text == '' or not offer_pairs(step, offers.text) then
    store(part('offers'), offers.text, offers.upload)
    leave_unfinished(step)
  else
    include_offers(database)
  end
  return 'ok'
end)
