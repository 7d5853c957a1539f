-- Ending a round.
--
-- needs: ledger/clock, rounds/states

-- The stream in which a round of this kind ends.
local function endings(kind)
  return key(kind == 'pool' and 'pool-rounds' or 'results')
end

-- `record_state` for a round (its id, run and kind) that ends, with its one entry in a stream.
local function finish(round, state, cause)
  local entry = redis.call('XADD', endings(round.kind), '*',
    'id', round.id, 'run', round.run, 'state', state, 'error', cause)
  local ended = tick()
  record_state(round, state, ended, 'ended', ended, 'entry', entry, 'error', cause)
end

-- End a round as failed or cancelled, and tell everyone who may be waiting for it.
local function abandon(round, state, cause)
  finish(round, state, cause)
  reindex_one(round, state)
  count('reserved', -round.reserve)
  count(state, 1)
  redis.call('PUBLISH', key('ended'), round.id)
  redis.call('RPUSH', key('unreported'),
    cjson.encode({ round.id, round.run, round.mechanism, state, cause }))
  redis.call('LTRIM', key('unreported'), -10000, -1)
end
