#!lua
-- needs: ledger/memory, rounds/closing, rounds/request_totals, rounds/requests
-- Add requests to an open round. Closing is a script too, so each request is either in or refused.
--
-- Arguments: id, run, the limits on tasks, pairs, bytes and the result's bytes, the most tickets
--            that a pair can need, then for each request: task id, and the FIELDS below
-- Reply:     "unknown", or for each request {verdict, position}. The verdict is "accepted",
--            "duplicate", "differs", "closed", "full", or the name of the limit that it would pass.
-- Writes:    round:, requests:, sets:, stats, and what closing writes

local FIELDS = { 'token', 'items', 'pairs', 'set', 'unassigned', 'assigned', 'saturated', 'json' }

local round, run = read_open(take()), take()
local max_tasks, max_pairs, max_bytes = tonumber(take()), tonumber(take()), tonumber(take())
local max_result_bytes, tickets_per_pair = tonumber(take()), tonumber(take())
if round.run ~= run then
  return 'unknown'
end

local requests, free = key('requests', run), free_bytes()

local function add(task, request)
  -- Known requests are answered even after the close, which may have been their own doing.
  local row = redis.call('HGET', requests, task)
  if row then
    local known = read_request(row)
    local same = known.json == request.json and 'duplicate' or 'differs'
    return known.token == request.token and 'accepted' or same, known.position
  end

  local reserve = reserve_change(round, request, 1)
  local items = round.tasks + (round.further_items or 0) + request.items
  local pair_count = round.pairs + own_pairs(round, request, 1)
  if round.state ~= 'open' then
    return 'closed', 0
  elseif items > max_tasks then
    return 'max_tasks', 0
  elseif pair_count * math.min(tickets_per_pair, items) > max_pairs then
    return 'max_pairs', 0
  elseif round.text + #request.json > max_bytes then
    return 'max_bytes', 0
  elseif round.reserve + reserve > max_result_bytes then
    return 'max_result_bytes', 0
  end

  local needed = #request.json + reserve + 500
  if needed > free then
    return 'full', 0
  end
  free = free - needed
  local position = redis.call('HINCRBY', key('round', round.id), 'arrivals', 1)
  redis.call('HSET', requests, task, write_request(position, request))
  count_request(round, request, 1)
  if round.tasks == tonumber(round.max_tasks) then
    close(round)
  end
  return 'accepted', position
end

local replies = {}
while more() do
  local task, request = take(), {}
  for _, field in ipairs(FIELDS) do
    request[field] = take()
  end
  replies[#replies + 1] = { add(task, request) }
end
return replies
