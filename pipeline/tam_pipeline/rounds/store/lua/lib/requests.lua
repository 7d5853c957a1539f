-- How an open round's requests are stored.

-- A request is stored as "<position> <pairs> <token>,<set>,<items>,<unassigned>,<assigned> <json>".
-- The last two numbers are those of RowBytes, in open_rounds/result_size.py.
local function write_request(position, request)
  local marks = { request.token, request.set, request.items, request.unassigned, request.assigned }
  return table.concat({ position, request.pairs, table.concat(marks, ','), request.json }, ' ')
end

local function read_request(row)
  local position, pair_count, token, set, items, unassigned, assigned, json =
    row:match('^(%d+) (%d+) (%w+),(%w*),(%d+),(%d+),(%d+) (.*)$')
  return { position = tonumber(position), pairs = pair_count, json = json, token = token, set = set,
    items = items, unassigned = unassigned, assigned = assigned, saturated = 0 }
end
