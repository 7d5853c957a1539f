#!lua flags=allow-oom
-- needs: ledger/arguments, rounds/listing, rounds/records
-- Put rounds in the listings of their states. They come oldest first, so that blocks fill evenly.
--
-- Arguments: ids
-- Reply:     nothing
-- Writes:    round:, listing:, blocks

while more() do
  local round = read(take(), 'state', 'submitted')
  if round.state then
    round.block = join_block(round.submitted) -- which is the same block again, if it is in one
    redis.call('HSET', key('round', round.id), 'block', round.block)
    redis.call('ZADD', key('listing', round.state), 0, listed(round))
  end
end
