#!lua flags=no-writes
-- needs: pools/batches, pools/entries, pools/indexes, pools/items, pools/pages, pools/pool
-- needs: pools/states, pools/tasks
-- batched
-- List assignments. With several filters, the page may be short although more follow.
--
-- Arguments: name, worker, task, item, requester, state ("" for any), "1" for newest first, the
--            number to go on after ("" to begin), limit
-- Reply:     a page of their fields

-- The index of the filter with the fewest assignments.
local function narrowest(filters, states)
  local best, best_size = nil, math.huge
  for field, value in pairs(filters) do
    local size = count_in(index_of(field, value), states)
    if size < best_size then
      best, best_size = field, size
    end
  end
  return index_of(best, filters[best])
end

local function numbers_of_item(task, item, after, newest_first)
  local numbers, sign = {}, newest_first and -1 or 1
  for _, number in ipairs(assignments_of_item(task, item)) do
    numbers[#numbers + 1] = (not after or sign * (number - after) > 0) and tonumber(number) or nil
  end
  table.sort(numbers, function(a, b) return sign * a < sign * b end)
  return numbers
end

return each_call(read_pool, function()
  local worker, task_id, item, requester, state = take(), take(), tonumber(take()), take(), take()
  local newest_first, after, limit = take() == '1', tonumber(take()), tonumber(take())
  local states = state ~= '' and { state } or ASSIGNMENT_STATES
  local task = task_id ~= '' and find_task(task_id)
  if task_id ~= '' and not task then
    return 'ok', { {} }
  end
  local filters = { worker = worker ~= '' and worker or nil, task = task and task.number or nil,
    requester = requester ~= '' and requester or nil }
  local field, value = next(filters)
  local several = field and next(filters, field)
  local scan = (several or item) and FILTERED_SCAN or limit
  local numbers = item and numbers_of_item(task, item, after, newest_first) or numbers_in(
    several and narrowest(filters, states) or index_of(field, value), states, scan + 1, after, newest_first)
  local page = page_of(numbers, scan, limit, function(number)
    local assignment = get('assignments', number)
    return (worker == '' or assignment.worker == worker) and (state == '' or assignment.state == state)
      and (not task or assignment.task == task.number)
      and (requester == '' or get('tasks', assignment.task).requester == requester)
      and public_fields(assignment)
  end)
  budget = budget - #numbers / 4
  return 'ok', page
end)
