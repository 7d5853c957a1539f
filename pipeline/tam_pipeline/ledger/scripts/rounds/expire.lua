#!lua flags=allow-oom
-- needs: streams
-- Forget the rounds that ended longer ago than the retention, oldest first. The streams of endings
-- are the index: a round that has not ended has no current entry, so it never expires.
--
-- Arguments: retention in microseconds, most entries to handle in each stream
-- Reply:     how many entries were handled
-- Deletes:   round:, input:, requests:, withdrawals:, result:, and from state: and the streams

local retention, limit = take(), take()
if redis.call('HGET', key('stats'), 'retention') ~= retention then
  redis.call('HSET', key('stats'), 'retention', retention)
end

local handled = 0
for _, stream in ipairs({ endings('whole'), endings('pool') }) do
  for _, entry in ipairs(trim(stream, retention, limit)) do
    local round = read(entry[2][2], 'entry', 'run', 'state')
    if round.entry == entry[1] then
      redis.call('ZREM', index(round.state), round.id)
      redis.call('UNLINK', key('round', round.id), key('result', round.id), key('input', round.run),
        key('requests', round.run), key('withdrawals', round.run))
    end
    handled = handled + 1
  end
end
return handled
