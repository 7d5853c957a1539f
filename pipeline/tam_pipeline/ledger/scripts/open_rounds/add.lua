#!lua
-- needs: open_rounds
-- Add requests to an open round. Closing is a script too, so each request is either in or refused.
--
-- Arguments: id, run, the limits on tasks, pairs and bytes,
--            then for each request: task id, token, pairs, JSON
-- Reply:     "unknown", or for each request {verdict, position}. The verdict is "accepted",
--            "duplicate", "differs", "closed", "full", or the name of the limit that it would pass.
-- Writes:    round:, requests:, stats, and what closing writes

local round, run = read_open(take()), take()
local max_tasks, max_pairs, max_bytes = tonumber(take()), tonumber(take()), tonumber(take())
if round.run ~= run then
  return 'unknown'
end

local requests, free = key('requests', run), free_bytes()

local function add(task, token, pair_count, json)
  -- Known requests are answered even after the close, which may have been their own doing.
  local known = redis.call('HGET', requests, task)
  if known then
    local position, known_token, known_json = known:match('^(%d+) %d+ (%S+) (.*)$')
    local same = known_json == json and 'duplicate' or 'differs'
    return known_token == token and 'accepted' or same, tonumber(position)
  elseif round.state ~= 'open' then
    return 'closed', 0
  elseif round.tasks + 1 > max_tasks then
    return 'max_tasks', 0
  elseif round.pairs + pair_count > max_pairs then
    return 'max_pairs', 0
  elseif round.text + #json > max_bytes then
    return 'max_bytes', 0
  end

  free = free - #json - 500
  if free < 0 then
    return 'full', 0
  end
  local position = redis.call('HINCRBY', key('round', round.id), 'arrivals', 1)
  redis.call('HSET', requests, task, table.concat({ position, pair_count, token, json }, ' '))
  count_request(round, 1, pair_count, #json)
  if round.tasks == tonumber(round.max_tasks) then
    close(round)
  end
  return 'accepted', position
end

local replies = {}
while more() do
  replies[#replies + 1] = { add(take(), take(), take(), take()) }
end
return replies
