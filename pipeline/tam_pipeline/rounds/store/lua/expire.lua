#!lua flags=allow-oom
-- needs: rounds/endings, rounds/erasing, streams/trimming
-- Forget the rounds that ended longer ago than the retention, oldest first. The streams of endings
-- are the index: a round that has not ended has no current entry, so it never expires.
--
-- Arguments: retention in microseconds, most entries to handle in each stream
-- Reply:     how many entries were handled
-- Deletes:   round:, input:, requests:, withdrawals:, result:, and from state:, listing:,
--            blocks, purged-runs and the streams

local retention, limit = take(), take()
if redis.call('HGET', key('stats'), 'retention') ~= retention then
  redis.call('HSET', key('stats'), 'retention', retention)
end

local handled = 0
for _, stream in ipairs({ endings('whole'), endings('pool') }) do
  for _, entry in ipairs(trim(stream, retention, limit)) do
    local id, run = entry[2][2], entry[2][4]
    if redis.call('HGET', key('round', id), 'entry') == entry[1] then
      erase(id)
    elseif redis.call('HGET', key('purged-runs'), run) == entry[1] then
      redis.call('HDEL', key('purged-runs'), run)
    end
    handled = handled + 1
  end
end
return handled
