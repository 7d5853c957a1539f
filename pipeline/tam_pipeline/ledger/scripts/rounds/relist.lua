#!lua flags=allow-oom
-- Put rounds in the listings of their states. They come oldest first, so that blocks fill evenly.
--
-- Arguments: ids
-- Reply:     nothing
-- Writes:    round:, listing:, blocks

while more() do
  local round = read(take(), 'state', 'submitted')
  if round.state then
    join_block(round) -- which is the same block again, if it is in one
    redis.call('ZADD', key('listing', round.state), 0, listed(round))
  end
end
