#!lua flags=no-writes
-- needs: ledger/arguments, pools/assignments, pools/pool
-- List assignments. With several filters, the page may be short although more follow.
--
-- Arguments: name, worker, task, requester, state ("" for any), "1" for newest first, the number to
--            go on after ("" to begin), limit
-- Reply:     {the fields of each, the number to go on after or 0 at the end}

local name, worker, task_id, requester, state = take(), take(), take(), take(), take()
local newest_first, after, limit = take() == '1', take(), tonumber(take())
local states = state ~= '' and { state } or ASSIGNMENT_STATES

-- The index of the filter with the fewest assignments.
local function narrowest(filters)
  local best, best_size = nil, math.huge
  for field, value in pairs(filters) do
    local size = 0
    for _, each in ipairs(states) do
      size = size + count_in(index_of(field, value), each)
    end
    if size < best_size then
      best, best_size = field, size
    end
  end
  return index_of(best, filters[best])
end

return read_pool(name, function()
  local task = task_id ~= '' and tonumber(redis.call('HGET', part('numbers'), task_id) or 0) or nil
  local filters = { worker = worker ~= '' and worker or nil, task = task,
    requester = requester ~= '' and requester or nil }
  local several = next(filters, (next(filters)))
  local scan, rows = several and 1000 or limit, {}
  local numbers = numbers_in(narrowest(filters), states, scan + 1, tonumber(after), newest_first)
  for i, number in ipairs(numbers) do
    if #rows == limit or i > scan or (i > 1 and budget <= 0) then
      return 'ok', { rows, numbers[i - 1] }
    end
    local assignment = get('assignments', number)
    if (worker == '' or assignment.worker == worker) and (task or assignment.task) == assignment.task
      and (requester == '' or get('tasks', assignment.task).requester == requester) then
      rows[#rows + 1] = public_fields(assignment)
    end
  end
  return 'ok', { rows, 0 }
end)
