#!lua flags=allow-oom
-- needs: ledger/arguments, rounds/listing, rounds/records, rounds/repair
-- Look through a part of a state's rounds, from the latest, for those that its listing lacks.
--
-- Arguments: state, one of its sorted sets, the score to start below, most rounds
-- Reply:     {how many the listing lacks, the last score seen (nothing at the end), for each found
--            {submitted, id}}
-- Writes:    that sorted set, if a record was deleted or evicted behind our back

local state, name, below, limit = take(), take(), take(), take()
local members = redis.call('ZRANGE', name, '(' .. below, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, limit,
  'WITHSCORES')
local found = {}
for i = 1, #members, 2 do
  local round = read(members[i], 'state', 'block', 'submitted')
  if round.state ~= state then
    redis.call('ZREM', name, round.id)
  elseif not (round.block and redis.call('ZSCORE', key('listing', state), listed(round))) then
    found[#found + 1] = { round.submitted, round.id }
  end
end
return { unlisted(state), members[#members] or false, found }
