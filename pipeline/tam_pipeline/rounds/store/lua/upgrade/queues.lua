#!lua flags=allow-oom
-- needs: rounds/queue
-- Move some rounds from the queues of formats 1 and 2 to the one queue, each with its score.
--
-- Arguments: most rounds
-- Reply:     1 if there may be more
-- Writes:    queue:, state:queued

local limit = take()
for _, format in ipairs({ '1', '2' }) do
  local front = redis.call('ZPOPMIN', key('queue', format), limit)
  for i = 1, #front, 2 do
    redis.call('ZADD', QUEUE, front[i + 1], front[i])
  end
  if #front > 0 then
    return 1
  end
  redis.call('UNLINK', key('celery', 'rounds.' .. format))
end
wake_workers()
return 0
