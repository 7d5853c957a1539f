#!lua flags=allow-oom
-- needs: rounds/blocks, rounds/listing, rounds/records
-- Give the next records their kind, which format 1 lacks, and note the work of the later stages.
--
-- Arguments: most rounds
-- Reply:     1 if there may be more
-- Writes:    round:, upgrade, upgrade:unlisted, upgrade:requests, and state: if a record is gone

local limit = take()

local function convert(id, state)
  local round = read(id, 'state', 'run', 'kind', 'seed_source', 'block', 'submitted')
  if round.state ~= state then
    redis.call('ZREM', key('state', state), id)
    return
  end
  if not round.kind then -- only a round that was opened committed to its seed
    round.kind = round.seed_source == 'committed' and 'open' or 'whole'
    redis.call('HSET', key('round', id), 'kind', round.kind)
  end
  if round.kind == 'open' then
    redis.call('ZADD', key('upgrade', 'requests'), 0, round.run)
  end
  if not is_listed(round) then
    redis.call('ZADD', key('upgrade', 'unlisted'), round.submitted, id)
  end
end

for _, state in ipairs(STATES) do
  local ids, cursor = key('state', state), 'records:' .. state
  local after = '(' .. (redis.call('HGET', key('upgrade'), cursor) or '-inf')
  local page = redis.call('ZRANGE', ids, after, '+inf', 'BYSCORE', 'LIMIT', 0, limit, 'WITHSCORES')
  if #page > 0 then
    for _, id in ipairs(redis.call('ZRANGE', ids, after, page[#page], 'BYSCORE')) do -- with all ties
      convert(id, state)
    end
    redis.call('HSET', key('upgrade'), cursor, page[#page])
    return 1
  end
end
return 0
