#!lua flags=allow-oom
-- needs: rounds/blocks, rounds/listing, rounds/records
-- List the oldest of the rounds that no listing has. In that order, blocks fill evenly.
--
-- Arguments: most rounds
-- Reply:     1 if there may be more
-- Writes:    round:, listing:, blocks, upgrade:unlisted

local oldest = redis.call('ZPOPMIN', key('upgrade', 'unlisted'), take())
for i = 1, #oldest, 2 do
  local round = read(oldest[i], 'state', 'submitted', 'block')
  if round.state and not is_listed(round) then
    round.block = join_block(round.submitted)
    redis.call('HSET', key('round', round.id), 'block', round.block)
    redis.call('ZADD', key('listing', round.state), 0, listed(round))
  end
end
return #oldest > 0
